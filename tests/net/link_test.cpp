// Both ends of the link in one process, with all their threads.
#include <doctest/doctest.h>

#include <array>
#include <atomic>
#include <cmath>
#include <future>
#include <utility>

#include "net/downlink.hpp"
#include "net/uplink.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/loopback.hpp"
#include "tests/support/waiting.hpp"

namespace roomwire::test {
namespace {

constexpr float kLevel = 0.25F;
constexpr Vec3 kPlace{1, 2, 3};

struct Standing final : Trajectory {
  Vec3 at(std::size_t /*source*/, std::int64_t /*knot*/) override { return kPlace; }
};

struct Ear final : StreamSink {
  void play(ConstView sources, std::int64_t emitted, Trajectory& trajectory) override {
    const bool level = std::abs(sources[0][0] - kLevel) < 1e-3F;
    if (level && trajectory.at(0, Motion().knot_before(emitted)) == kPlace) ++good_blocks;
  }

  std::atomic<int> good_blocks{0};
};

struct Link {
  /// Calls `work` for each block, at a sound card's pace.
  std::jthread audio_thread(const std::function<void(std::int64_t)>& work) {
    return std::jthread([this, work](const std::stop_token& stop) {
      const auto start = std::chrono::steady_clock::now();
      for (std::int64_t sample = 0; !stop.stop_requested(); sample += 128) {
        std::this_thread::sleep_until(start + std::chrono::microseconds(sample * 1000 / 48));
        allocations += allocations_in([&] { work(sample); });
      }
    });
  }

  /// Sends a stream until `condition` holds, and then ends it.
  bool send_until(const std::function<bool()>& condition) {
    Uplink uplink({.sources = {{"walker", {}, true}}, .gains = {1}},
                  {.to = {address}, .coding = {.codec = Codec::kFloat}});
    Signal block(1, 128);
    std::ranges::fill(block[0], kLevel);
    Standing standing;
    const auto capture =
        audio_thread([&](std::int64_t sample) { uplink.push(block, sample, standing); });
    return eventually([&] { return uplink.stats().packets > 0 && condition(); });
  }

  std::string address = loopback(free_port());
  std::atomic<std::size_t> allocations{0};
};

TEST_CASE_FIXTURE(Link, "streams follow each other, and the audio threads never allocate") {
  const std::array ears{std::make_shared<Ear>(), std::make_shared<Ear>()};
  std::size_t admitted = 0;
  Downlink downlink({.listen = address},
                    [&](const StreamDescription&) { return ears.at(admitted++); });
  const auto playback = audio_thread([&](std::int64_t /*sample*/) { downlink.pull(); });
  for (const std::shared_ptr<Ear>& ear : ears) {
    CHECK(send_until([&] { return ear->good_blocks > 200 && downlink.stats().round_trip_ms; }));
    CHECK(eventually([&] { return downlink.stats().state == StreamState::kEnded; }));
  }
  CHECK(downlink.finished());
  CHECK(eventually([&] { return ears[0].use_count() == 1; }));
  CHECK(allocations == 0);
}

TEST_CASE_FIXTURE(Link, "packets are still read while a stream is being considered") {
  std::promise<void> decided;
  const Downlink downlink({.listen = address},
                          [&](const StreamDescription&) -> std::shared_ptr<StreamSink> {
                            decided.get_future().wait();
                            throw std::runtime_error("not this bank");
                          });
  bool deciding = true;
  CHECK(send_until([&] {
    if (downlink.stats().packets > 100 && std::exchange(deciding, false)) decided.set_value();
    return downlink.stats().refusal == "not this bank";
  }));
}

}  // namespace
}  // namespace roomwire::test
