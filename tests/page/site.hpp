#pragma once

#include <atomic>
#include <mutex>

#include "control/remote.hpp"
#include "monitor/monitor.hpp"
#include "tests/control/groups.hpp"
#include "tests/monitor/snapshots.hpp"
#include "tests/support/scratch_folder.hpp"
#include "tests/support/waiting.hpp"

namespace roomwire::test {

constexpr const char* kSecret = "abcd-efgh-jkmn-pqrs-tvwx";

/// A real desk and Monitor, with buttons that only note what they are told.
struct Site {
  explicit Site(std::uint16_t port = 0)
      : monitor(
            {.listen = {{"127.0.0.1", port}}}, {},
            [this] { return locked([&] { return snapshot; }); }, &remote) {
    desk.declare(sent_room());
    desk.declare(far_room("oslo"));
    offer(Button::kTalkback, talking);
    offer(Button::kFreeze, frozen);
    desk.offer_switch(
        Button::kRecord,
        [this](bool on) {
          eventually([&] { return !disk_stuck; });
          if (disk_full) throw std::runtime_error("the disk is <b>full</b>");
          locked([&] { record = {on}; });
        },
        [this] { return locked([&] { return record; }); });
    const ButtonStatus listening{.on = true, .line = "listening", .progress = 0.4};
    offer(Button::kSoundCheck, check, listening, check);
    offer(Button::kLearn, learn, listening, learn);
    offer(Button::kCancelLearn, learn, {.line = "cancelled", .failed = true}, idle);
    for (const Button other : {Button::kSaveBank, Button::kResetLearning})
      offer(other, idle, {}, idle);
    main_thread = supervised(desk);
  }

  void offer(Button button, std::atomic<bool>& on) {
    desk.offer_switch(
        button, [&on](bool wanted) { on = wanted; }, [&on] { return ButtonStatus{on}; });
  }
  /// A press sets `changed` to `to`, and the button shows `shown`.
  void offer(Button button, ButtonStatus& changed, const ButtonStatus& to,
             const ButtonStatus& shown) {
    desk.offer_action(
        button, [this, &changed, to](const std::string&) { locked([&] { changed = to; }); },
        [this, &shown] { return locked([&] { return shown; }); });
  }

  /// For the snapshot and the statuses.
  template <typename Work>
  std::invoke_result_t<Work> locked(Work work) {
    const std::scoped_lock lock(mutex);
    return work();
  }
  std::string link() const { return monitor.url() + "#secret=" + kSecret; }
  StripView violin() const { return desk.view().groups[0].strips[0]; }

  ScratchFolder folder;
  std::atomic<bool> talking = false;
  std::atomic<bool> frozen = false;
  std::atomic<bool> disk_full = false;
  std::atomic<bool> disk_stuck = false;
  std::mutex mutex;
  Snapshot snapshot = healthy(NodeKind::kDuplex);
  ButtonStatus record;
  ButtonStatus check;
  ButtonStatus learn;
  ButtonStatus idle;
  Desk desk;
  Remote remote{desk, {.control = {.secret_file = folder.write("secret", kSecret)}}};
  Monitor monitor;
  std::jthread main_thread;
};

}  // namespace roomwire::test
