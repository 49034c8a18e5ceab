#include "encoder-node/sensors/tracker.hpp"

#include <doctest/doctest.h>

#include <algorithm>
#include <functional>
#include <random>

#include "tests/support/allocations.hpp"

namespace roomwire {
namespace {

using Path = std::function<Vec3(double seconds)>;

constexpr double kKnot = 1.0 / 240;
constexpr double kLead = 0.02;

Vec3 straight(double t) {
  return {14, 10 - t, 0};
}

/// At 1 m/s, round a circle of 2 m.
Vec3 curved(double t) {
  return 2 * direction(degrees(t / 2));
}

struct Sensor {
  double rate = 120;
  double latency = 0;
  double jitter = 0;
  double noise = 0;
  double loss = 0;
  /// Once a second, readings are held up for this long, and then come at once.
  double stall = 0;
};

/// In metres, after the first second.
struct Errors {
  double rms = 0;
  double worst = 0;
  double longest_step = 0;
};

/// Ten seconds on a simulated clock, with every knot asked for kLead ahead of its time.
Errors follow(const Path& path, const Sensor& sensor) {
  std::mt19937 chance(1);
  const auto uniform = [&] { return static_cast<double>(chance()) / std::mt19937::max(); };
  const auto noise = [&] { return std::sqrt(12) * sensor.noise * (uniform() - 0.5); };
  std::deque<std::pair<double, Reading>> arrivals;
  for (double t = 0; t < 11; t += 1 / sensor.rate) {
    double arrival = t + sensor.latency + sensor.jitter * (uniform() - 0.5);
    arrival = std::max({arrival, std::floor(arrival) + sensor.stall,
                        arrivals.empty() ? 0 : arrivals.back().first});
    if (uniform() >= sensor.loss) arrivals.push_back({arrival, {path(t) + Vec3{noise(), noise()}}});
  }
  Tracker tracker({.latency_ms = 1000 * sensor.latency}, path(0));
  Errors errors;
  Vec3 last;
  for (double now = 0; now < 10; now += kKnot) {
    for (; arrivals.front().first <= now; arrivals.pop_front()) {
      tracker.add(arrivals.front().first, arrivals.front().second);
    }
    const Vec3 place = tracker.at(now + kLead, now);
    if (now > 1) {
      const double error = distance(place, path(now + kLead));
      errors.rms = std::hypot(errors.rms, error * std::sqrt(kKnot / 9));
      errors.worst = std::max(errors.worst, error);
      errors.longest_step = std::max(errors.longest_step, distance(place, last));
    }
    last = place;
  }
  return errors;
}

TEST_CASE("clean readings of a walk are predicted to a fraction of a millimetre") {
  for (const double rate : {30, 60, 120, 250}) {
    CAPTURE(rate);
    CHECK(follow(straight, {.rate = rate}).worst < 1e-5);
    CHECK(follow(curved, {.rate = rate}).worst < 3e-4);
    CHECK(follow(curved, {.rate = rate, .latency = 0.03}).worst < 5e-4);
  }
}

TEST_CASE("jittered, noisy, missing and late readings still give a close and smooth path") {
  for (const double rate : {30, 120, 250}) {
    CAPTURE(rate);
    CHECK(follow(curved, {.rate = rate, .loss = 0.1}).rms < 5e-4);
    CHECK(follow(curved, {.rate = rate, .stall = 0.08}).rms < 3e-3);
    const Errors rough = follow(
        curved, {.rate = rate, .latency = 0.01, .jitter = 0.004, .noise = 0.001, .loss = 0.05});
    CHECK(rough.rms < 6e-3);
    CHECK(rough.longest_step < 2.5 * kKnot);
  }
}

TEST_CASE("a source that stands still is steadier than its sensor") {
  CHECK(follow([](double /*t*/) { return Vec3{1, 2}; }, {.noise = 0.005}).rms < 0.003);
}

TEST_CASE("a silent sensor holds its last reading, and a lone one is reached without a jump") {
  Tracker tracker({}, {1, 1, 0});
  CHECK(tracker.at(0, 0) == Vec3{1, 1, 0});
  double now = 0;
  for (; now < 1; now += kKnot) {
    tracker.add(now, {straight(now)});
    tracker.at(now + kLead, now);
  }
  const Vec3 last = straight(now - kKnot);
  Vec3 place = tracker.at(now + kLead, now);
  double longest_step = 0;
  const auto wait = [&](double until) {
    for (now += kKnot; now < until; now += kKnot) {
      const Vec3 before = std::exchange(place, tracker.at(now + kLead, now));
      longest_step = std::max(longest_step, distance(place, before));
    }
    now -= kKnot;
  };
  CHECK(test::allocations_in([&] { wait(4); }) == 0);
  CHECK(distance(place, last) < 1e-9);
  CHECK(tracker.add(now, {{10, 9, 0}}) == Tracker::Verdict::kTaken);
  wait(6);
  CHECK(place == Vec3{10, 9, 0});
  CHECK(longest_step < 11.1 * kKnot);
}

TEST_CASE("NaN and wild jumps are dropped, but a move that lasts is followed") {
  using enum Tracker::Verdict;
  Tracker tracker({}, {});
  double now = 0;
  const auto feed = [&](Vec3 place) {
    now += 0.01;
    const auto verdict = tracker.add(now, {place});
    tracker.at(now, now);
    return verdict;
  };
  for (int i = 0; i < 20; ++i) feed({});
  CHECK(feed({std::nan("")}) == kInvalid);
  CHECK(feed({1e30}) == kInvalid);
  CHECK(feed({5, 0, 0}) == kJump);
  CHECK(feed({}) == kTaken);
  CHECK(tracker.at(now, now) == Vec3{});
  for (int i = 0; i < 150; ++i) feed({5, 0, 0});
  CHECK(distance(tracker.at(now, now), {5, 0, 0}) < 1e-9);
}

TEST_CASE("coordinates sent one by one, and knots asked for late, lose no accuracy") {
  Tracker tracker({}, curved(0));
  double worst = 0;
  for (double now = 0; now < 5; now += 0.01) {
    tracker.add(now, {{curved(now).x, curved(now - 0.01).y}, true});
    tracker.add(now + 1e-5, {curved(now), true});
    const double error = distance(tracker.at(now - 0.7, now), curved(now - 0.7));
    if (now > 2) worst = std::max(worst, error);
  }
  CHECK(worst < 1e-4);
}

TEST_CASE("the audio clock ignores late callbacks, and follows drift and dropouts") {
  std::mt19937 chance(2);
  for (const double rate : {47990.0, 48010.0}) {
    AudioClock clock(48000);
    double worst = 0;
    for (std::int64_t block = 0; block < 20000; ++block) {
      const double time = 100 + static_cast<double>(block) * 128 / rate + (block > 9000 ? 3 : 0);
      clock.observe(block * 128,
                    time + (block % 4 == 0 ? 0 : 1e-6 * static_cast<double>(chance() % 5000)));
      if (block < 9000 || block > 9004)
        worst = std::max(worst, std::abs(clock.time_of(block * 128) - time));
    }
    CHECK(worst < 5e-5);
  }
}

TEST_CASE("a sender that is silent at rest is no fault, and its stops are hardly overshot") {
  Tracker tracker({}, {});
  tracker.add(-1, {{}});
  double farthest = 0;
  for (int knot = 0; knot < 480; ++knot) {
    const double now = knot * kKnot;
    if (knot <= 240 && knot % 4 == 0) tracker.add(now, {{now, 0, 0}});
    farthest = std::max(farthest, tracker.at(now, now).x);
  }
  CHECK(farthest < 1.05);
  CHECK(tracker.may_rest());
  for (int repeat = 0; repeat < 20; ++repeat) tracker.add(2 + repeat * 0.02, {{1, 0, 0}});
  CHECK_FALSE(tracker.may_rest());
  CHECK_FALSE(Tracker({.format = SensorFormat::kOpenTrack}, {}).may_rest());
}

}  // namespace
}  // namespace roomwire
