#include "tests/echo/loop.hpp"

#include "tests/support/allocations.hpp"

namespace roomwire::test {
namespace {

const EchoSettings kNeither{.cancel = false, .howl_guard = false};
const EchoSettings kGuardAlone{.cancel = false};

/// A chord that starts as a pipe does, and then holds.
Signal organ(double seconds, double level) {
  Signal sound(1, whole_blocks(seconds));
  for (const double hertz : {131.0, 262.0, 393.0}) {
    add(sine(sound.frames(), hertz / kSmall.sample_rate), sound, static_cast<float>(level / 2));
  }
  const std::size_t attack = kSmall.frames(0.1);
  for (std::size_t frame = 0; frame < attack; ++frame) {
    sound[0][frame] *= static_cast<float>(frame) / static_cast<float>(attack);
  }
  return heard_through(sound, EchoRoom{{1, 2, kSmall.sample_rate, kSmall.tail_s}, 7}.paths());
}

/// By 0.3 degrees a minute. Gives each site's local sound over its echo, in dB.
std::array<double, 2> warm_for_half_a_minute(Loop& loop) {
  std::array<double, 2> echo_shares{};
  for (int step = 0; step < 15; ++step) {
    for (Loop::Site& site : loop.sites) {
      site.room.warming_c += 0.01;
      site.refit();
    }
    loop.run(2);
    REQUIRE(loop.loudest_db() < -16);
    for (const std::size_t site : {0, 1}) {
      echo_shares[site] += loop.sites[site].echo_energy / loop.sites[site].local_energy / 15;
    }
  }
  return {-decibels(echo_shares[0]), -decibels(echo_shares[1])};
}

TEST_CASE("a loop howls above 0 dB, and not below") {
  for (const double gain_db : {-1.0, 6.0}) {
    Loop loop(kNeither, gain_db);
    loop.both_play(10);
    loop.run(10);
    CHECK((loop.loudest_db() > -9) == (gain_db > 0));
  }
}

TEST_CASE("the guard stops a howl before it is loud, and gives the gain back") {
  for (const double gain_db : {2.0, 6.0, 12.0}) {
    for (const bool playing : {false, true}) {
      CAPTURE(gain_db);
      CAPTURE(playing);
      Loop loop(kGuardAlone, gain_db);
      if (playing) loop.both_play(10);
      loop.run(40);
      CHECK(loop.trips() > 0);
      CHECK(loop.loudest_db() < (playing ? -12 : -22));
      CHECK(loop.sites[0].played_energy > 0.01 * loop.sites[0].received_energy);

      for (Loop::Site& site : loop.sites) site.amplifier /= 4;
      loop.run(70);
      for (Loop::Site& site : loop.sites) CHECK(site.control.stats().guard.reduction_db == 0);
    }
  }
}

TEST_CASE("neither a held organ note nor a melody trips the guard") {
  for (const bool cancel : {false, true}) {
    for (const double level : {0.0, 0.03, 0.3}) {
      CAPTURE(cancel);
      CAPTURE(level);
      Loop loop({.cancel = cancel}, cancel ? 6 : -10);
      if (cancel) loop.check_sound();
      loop.both_play(20);
      if (level > 0) {
        loop.sites[0].players = organ(20, level);
        loop.sites[0].frames = 0;
      }
      loop.run(20);
      for (const Loop::Site& site : loop.sites) {
        CHECK(site.played_energy == doctest::Approx(site.received_energy).epsilon(1e-4));
      }
    }
  }
}

TEST_CASE("with no sound check the guard holds the loop, and a check then frees it") {
  Loop loop({}, 6);
  loop.both_play(50);
  loop.run(40);
  CHECK(loop.loudest_db() < -12);
  CHECK(loop.sites[0].control.stats().state == EchoState::kUnchecked);
  for (Loop::Site& site : loop.sites) silence(site.players);
  loop.check_sound();
  loop.both_play(20);
  loop.run(10);
  for (const Loop::Site& site : loop.sites) {
    CHECK(site.control.stats().guard.reduction_db == 0);
    CHECK(site.purity_db() > 40);
  }
}

TEST_CASE("a sound check is gentle, is not sent, and holds the learner") {
  Loop loop({}, 6);
  Loop::Site& site = loop.sites[0];
  site.control.request_check();
  CHECK(allocations_in([&] { loop.run(0.3); }) == 0);
  CHECK(site.control.stats().state == EchoState::kSoundCheck);
  CHECK(site.played_peak < 0.005);
  loop.run(site.control.check_seconds() - 0.5);
  CHECK(site.played_peak > 0.05);
  CHECK(site.played_peak < 0.25);
  CHECK(loop.sites[1].played_peak == 0);
  CHECK_FALSE(site.control.sends_local_sound_only());
  loop.run(1.5);
  CHECK(site.control.stats().state == EchoState::kChecked);

  loop.sites[1].players = player(2, whole_blocks(5), 1);
  loop.run(20);
  CHECK_FALSE(site.control.sends_local_sound_only());
  loop.both_play(10);
  loop.run(1);
  for (int step = 0; step < 100; ++step) {  // The learner needs unbroken stretches.
    loop.run(0.1);
    REQUIRE(site.control.sends_local_sound_only());
  }
}

TEST_CASE("a master mute silences a sound check, which is repeated on its release") {
  Loop loop({}, 6);
  Loop::Site& site = loop.sites[0];
  site.control.request_check();
  loop.run(1);
  REQUIRE(site.played_peak > 0);
  site.control.mute_check(true);
  loop.run(2 * site.control.check_seconds());
  CHECK(site.played_peak < 0.001);  // Only the far room's hiss, which a node mutes earlier.
  site.control.mute_check(false);
  loop.run(site.control.check_seconds() + 1.5);
  CHECK(site.control.stats().sound_check.value().removed_db > 40);
}

TEST_CASE("a loop of +6 dB stays bounded for ten minutes in rooms that change, and recovers") {
  Loop loop({}, 6);
  loop.set_drift(100);
  for (Loop::Site& site : loop.sites) site.incoming.loss = 0.02;
  loop.check_sound();
  loop.both_play(53);
  for (int second = 0; second < 600; second += 30) {
    CAPTURE(second);
    loop.sites[0].room.moved = second >= 300;
    const auto [moved_db, other_db] = warm_for_half_a_minute(loop);
    MESSAGE("echo under the local sound, in dB: ", moved_db, " and ", other_db);
    CHECK(other_db > 40);
    if (second != 300) CHECK(moved_db > (second < 300 ? 40 : 17));
  }
  for (const Loop::Site& site : loop.sites) {
    CHECK(site.control.stats().guard.reduction_db == 0);
    CHECK(site.control.stats().paths.warming_c == doctest::Approx(3).epsilon(0.05));
  }
}

}  // namespace
}  // namespace roomwire::test
