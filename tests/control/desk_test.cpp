#include <doctest/doctest.h>

#include <cmath>
#include <future>

#include "control/desk_file.hpp"
#include "tests/control/groups.hpp"
#include "tests/support/scratch_folder.hpp"
#include "tests/support/waiting.hpp"

namespace roomwire::test {
namespace {

using namespace std::chrono_literals;
using Gains = std::vector<float>;

/// The sources' gains, and then the ambience's.
Gains heard(const Desk& desk, const StripGroup& group) {
  GroupGains gains = desk.gains(group);
  gains.sources.push_back(gains.ambience);
  for (float& gain : gains.sources) gain = std::round(gain * 1000) / 1000;
  return gains.sources;
}

struct Duplex {
  explicit Duplex(const std::filesystem::path& file = {}) : desk(file) {
    for (const StripGroup& group : {oslo, bergen, here}) desk.declare(group);
  }

  /// Presses from another thread, while this one is the main thread at the time `now`.
  int press(const Change& change) {
    auto status = std::async(std::launch::async, [&] { return refusal_of(desk, {change}); });
    while (status.wait_for(1ms) != std::future_status::ready) desk.supervise(now);
    return status.get();
  }

  void offer(Button button, bool& on) {
    desk.offer_switch(
        button, [&on](bool wanted) { on = wanted; }, [&on] { return ButtonStatus{on}; });
  }

  StripGroup here = sent_room();
  StripGroup oslo = far_room("oslo");
  StripGroup bergen = far_room("bergen");
  Desk desk;
  Desk::Clock::time_point now;
};

TEST_CASE_FIXTURE(Duplex, "a room's fader and its strips' multiply") {
  desk.set({{"/play/oslo/gain", -20.0}, {"/play/oslo/source/harp/gain", 20.0}});
  CHECK(heard(desk, oslo) == Gains{0.1F, 1, 0.1F});
  CHECK(desk.gains(oslo).room == doctest::Approx(0.1));
  CHECK(heard(desk, bergen) == Gains{1, 1, 1});
  desk.set({{"/play/oslo/mute", true}});
  CHECK(heard(desk, oslo) == Gains{0, 0, 0});
  CHECK(desk.gains(oslo).room == 0);
}

TEST_CASE_FIXTURE(Duplex, "a source that is shut cannot leak through the ambience") {
  SUBCASE("by its mute") {
    desk.set({{"/send/source/violin/mute", 1.0}});
  }
  SUBCASE("by its fader") {
    desk.set({{"/send/source/violin/gain", kFaderOffDb}});
  }
  SUBCASE("by the room file") {
    here.sources[0].level.mute = true;
    desk.declare(here);
  }
  CHECK(heard(desk, here) == Gains{0, 1, 0});
  CHECK(desk.view().groups[0].strips[2].silenced_by == StripView::Silencer::kSources);
  desk.set({{"/send/ambience/solo", true}});
  CHECK(heard(desk, here) == Gains{0, 0, 1});
}

TEST_CASE_FIXTURE(Duplex, "a solo silences the rest of its side, and a mute beats it") {
  desk.set({{"/play/oslo/solo", true}});
  CHECK(heard(desk, oslo) == Gains{1, 1, 1});
  CHECK(heard(desk, bergen) == Gains{0, 0, 0});
  desk.set({{"/play/oslo/source/harp/solo", true}, {"/play/bergen/source/flute/solo", true}});
  CHECK(heard(desk, oslo) == Gains{0, 1, 0});
  CHECK(heard(desk, bergen) == Gains{1, 0, 0});
  CHECK(heard(desk, here) == Gains{1, 1, 1});
  desk.set({{"/play/oslo/source/harp/mute", true}});
  CHECK(heard(desk, oslo) == Gains{0, 0, 0});
}

TEST_CASE_FIXTURE(Duplex, "the master mute silences both directions") {
  desk.set({{"/master/mute", true}, {"/send/ambience/solo", true}});
  CHECK(heard(desk, here) == Gains{0, 0, 0});
  CHECK(heard(desk, oslo) == Gains{0, 0, 0});
  CHECK(desk.gains(oslo).room == 0);
}

TEST_CASE_FIXTURE(Duplex, "strips keep their settings by name from one stream to the next") {
  desk.set({{"/play/oslo/source/harp/gain", -20.0}, {"/play/oslo/source/flute/solo", true}});
  StripGroup next = oslo;
  next.sources = {{"oboe"}, {"tuba"}, {"harp"}};
  desk.declare(next);
  CHECK(heard(desk, next) == Gains{1, 1, 0.1F, 1});
  CHECK(desk.gains(oslo).sources.size() == 2);
}

TEST_CASE_FIXTURE(Duplex, "a default that changes wins over the desk, and only that one") {
  desk.set({{"/send/source/violin/gain", -20.0}, {"/send/source/cello/gain", -20.0}});
  here.sources[0].level.gain_db = 20;
  desk.declare(here);
  CHECK(heard(desk, here) == Gains{10, 0.1F, 1});
}

TEST_CASE_FIXTURE(Duplex, "a request with one bad change changes nothing") {
  const Change good{"/send/source/violin/mute", true};
  CHECK(refusal_of(desk, {good, {"/send/ambience/gain", 41.0}}) == 422);
  CHECK(refusal_of(desk, {good, {"/send/ambience/gain", std::nan("")}}) == 422);
  CHECK(refusal_of(desk, {good, {"/send/ambience/gain", true}}) == 400);
  CHECK(refusal_of(desk, {good, {"/send/ambience/mute", 0.5}}) == 422);
  CHECK(refusal_of(desk, {good, {"/send/ambience/pan", 0.0}}) == 404);
  CHECK(refusal_of(desk, {good, {"", 0.0}}) == 404);
  CHECK(refusal_of(desk, {good, {"/record", true}}) == 400);
  CHECK(refusal_of(desk, {{"/record", true}}) == 404);
  CHECK(heard(desk, here) == Gains{1, 1, 1});
  CHECK(desk.view().revision == 0);
}

TEST_CASE_FIXTURE(Duplex, "any name makes one plain part of an address") {
  here.sources = {{"a/gain"}, {"Zoë *"}, {"100%"}};
  desk.declare(here);
  CHECK(desk.view().groups[0].strips[1].address == "/send/source/Zo%C3%AB%20%2A");
  desk.set({{"/send/source/a%2fgain/gain", -20.0},
            {"/send/source/Zoë */gain", 20.0},
            {"/send/source/100%/gain", -40.0}});
  CHECK(heard(desk, here) == Gains{0.1F, 10, 0.01F, 1});
}

TEST_CASE("a desk comes back as it was left, unless the room file has changed") {
  const ScratchFolder folder;
  bool frozen = false;
  {
    Duplex first(folder / "desk.json");
    first.offer(Button::kFreeze, frozen);
    first.desk.set({{"/send/source/violin/gain", -20.0}, {"/send/source/cello/gain", -20.0}});
    first.desk.set({{"/play/oslo/mute", true}});
    CHECK(first.press({"/freeze", true}) == 0);
  }
  frozen = false;
  Duplex second(folder / "desk.json");
  second.offer(Button::kFreeze, frozen);
  second.here.sources[1].level.gain_db = 20;
  second.desk.declare(second.here);
  second.desk.supervise();
  CHECK(heard(second.desk, second.here) == Gains{0.1F, 10, 1});
  CHECK(heard(second.desk, second.oslo) == Gains{0, 0, 0});
  CHECK(frozen);
}

TEST_CASE_FIXTURE(Duplex, "a mute reaches its pipeline within the call, with no main thread") {
  GroupGains taken;
  Desk::Following following = desk.follow(oslo, [&](const GroupGains& gains) { taken = gains; });
  CHECK(taken.sources == Gains{1, 1});
  desk.set({{"/play/oslo/source/harp/mute", true}});
  CHECK(taken.sources == Gains{1, 0});
  desk.set({{"/master/mute", true}});
  CHECK(taken.master_mute);
  following.reset();
  desk.set({{"/master/mute", false}});
  CHECK(taken.master_mute);
}

TEST_CASE("a save that fails is told of and tried again, and a master mute outlasts it") {
  const ScratchFolder folder;
  const std::filesystem::path file = folder / "desk.json";
  Duplex node(file);
  std::filesystem::create_directories(file / "in the way");
  node.desk.set({{"/master/mute", true}, {"/send/source/violin/gain", -20.0}});
  REQUIRE(eventually([&] { return !node.desk.view().save_failure.empty(); }));
  CHECK(std::filesystem::exists(folder / "desk.json.muted"));

  std::filesystem::remove_all(file);
  REQUIRE(eventually([&] { return node.desk.view().save_failure.empty(); }));
  CHECK(read_desk_file(file).mixer.strips.at("/send/source/violin").gain_db == -20);
  CHECK(read_desk_file(file).mixer.master_mute);
  CHECK_FALSE(std::filesystem::exists(folder / "desk.json.muted"));

  folder.write("never saved.json.muted", "");
  CHECK(Desk(folder / "never saved.json").view().master_mute);
}

TEST_CASE("a damaged desk file is set aside") {
  const ScratchFolder folder;
  const Duplex node(folder.write("desk.json", "{\"strips\": [1,"));
  CHECK(heard(node.desk, node.here) == Gains{1, 1, 1});
  CHECK(contents(folder / "desk.json.damaged") == "{\"strips\": [1,");
}

TEST_CASE_FIXTURE(Duplex, "talkback falls shut unless it is held") {
  bool open = false;
  offer(Button::kTalkback, open);
  for (int renewal = 0; renewal < 3; ++renewal) {
    CHECK(press({"/talkback", true}) == 0);
    desk.supervise(now += 1900ms);
    CHECK(open);
  }
  desk.supervise(now += 200ms);
  CHECK_FALSE(open);
}

TEST_CASE_FIXTURE(Duplex, "a switch that one of two pipelines refuses stays off in both") {
  bool recording = false;
  offer(Button::kRecord, recording);
  desk.offer_switch(
      Button::kRecord, [](bool) { throw std::runtime_error("the disk is full"); },
      [] { return ButtonStatus{}; });
  CHECK(press({"/record", true}) == 409);
  CHECK_FALSE(recording);
}

TEST_CASE_FIXTURE(Duplex, "a player counts as learned once the action has ended well") {
  ButtonStatus status;
  desk.offer_action(
      Button::kLearn, [&](const std::string& player) { status = {true, player}; },
      [&] { return status; });
  CHECK(press({"/learn", "flute"}) == 422);
  CHECK(press({"/learn", "violin"}) == 0);
  CHECK(desk.view().buttons[0].status.line == "violin");
  CHECK(desk.view().learned.empty());
  status = {.line = "too quiet", .failed = true};
  desk.supervise(now);
  CHECK(press({"/learn", "cello"}) == 0);
  status = {};
  desk.supervise(now);
  CHECK(desk.view().learned == std::vector<std::string>{"cello"});
}

TEST_CASE_FIXTURE(Duplex, "a press that the main thread has no time for is withdrawn") {
  bool recording = false;
  offer(Button::kRecord, recording);
  CHECK(refusal_of(desk, {{"/record", true}}) == 503);
  desk.supervise(now);
  CHECK_FALSE(recording);
}

}  // namespace
}  // namespace roomwire::test
