#include <doctest/doctest.h>

#include "tests/echo/session.hpp"

namespace roomwire::test {
namespace {

constexpr EchoShape kPhone{1, 1, kSmall.sample_rate, 0.4};

/// One loudspeaker and one microphone, with no sound check and nobody playing here.
struct Call {
  Call(bool music, double seconds)
      : feeds((music ? melody : babble)(whole_blocks(seconds), kPhone.sample_rate, 3)) {}

  static Signal echo_of(ConstView sound, double late_s, unsigned seed = 1) {
    const EchoRoom room{.shape = kPhone, .seed = seed, .latency_s = 0};
    return delayed(heard_through(sound, room.paths()), kPhone.frames(late_s));
  }
  /// In the last seconds.
  double removed_db(Signal heard, double seconds) {
    add_hiss(heard);
    const Signal clean = cancelled(canceller, feeds, heard, kSmallPace.block);
    return lowered_db(heard, clean, kPhone.frames(seconds));
  }

  Signal feeds;
  EchoCanceller canceller{kPhone, kSmallPace};
};

TEST_CASE("with no sound check, an echo of any lateness is learned in seconds") {
  for (const bool music : {false, true}) {
    for (const double late_s : {0.005, 0.05, 0.06, 0.15, 0.3, 0.45, 1.0}) {
      CAPTURE(music);
      CAPTURE(late_s);
      Call call(music, 10);
      CHECK(call.removed_db(Call::echo_of(call.feeds, late_s), 4) > 22);
    }
  }
}

TEST_CASE("an echo is learned whenever it begins") {
  Call call(false, 14);
  const std::size_t start = kPhone.frames(6.048);
  Signal heard = Call::echo_of(call.feeds, 0.03);
  SUBCASE("after digital silence") {
    silence(call.feeds.slice(0, start));
    heard = Call::echo_of(call.feeds, 0.03);
  }
  SUBCASE("after the far room's hiss") {
    copy(white_noise(1, start, 4, 1e-4F), call.feeds);
    heard = Call::echo_of(call.feeds, 0.03);
  }
  SUBCASE("when the amplifier is switched on") {
    silence(heard.slice(0, start));
  }
  SUBCASE("when the device is put somewhere else") {
    copy(Call::echo_of(call.feeds, 0.03, 2).slice(0, start), heard);
  }
  SUBCASE("when the delay changes") {
    copy(Call::echo_of(call.feeds, 0.5).slice(0, start), heard);
  }
  CHECK(call.removed_db(heard, 3) > 25);
}

TEST_CASE("the echo of many loudspeakers is learned while both sides play") {
  // Too large for the PathRefiner.
  constexpr EchoShape kHall{12, 12, kSmall.sample_rate, 0.4};
  const std::size_t frames = whole_blocks(25);
  Signal feeds = player(kHall.loudspeakers, frames, 1);
  add(player(kHall.loudspeakers, frames, 2), feeds);
  const Signal local = player(kHall.microphones, frames, 3);
  const Signal echo = heard_through(feeds, EchoRoom{kHall}.paths());
  Signal left = echo;
  add(local, left);
  EchoCanceller canceller(kHall, kSmallPace);
  left = cancelled(canceller, feeds, left, kSmallPace.block);
  add(local, left, -1);
  const double removed_db = lowered_db(echo, left, kHall.frames(8));
  MESSAGE(removed_db, " dB is removed");
  CHECK(removed_db > 13);
}

TEST_CASE("much of the echo of a distorting loudspeaker is removed") {
  for (const bool music : {false, true}) {
    Call call(music, 8);
    CHECK(call.removed_db(Call::echo_of(overdriven(call.feeds), 0.05), 4) > (music ? 18 : 11));
  }
}

TEST_CASE("the figure for echo removed is what is removed, when the far side plays alone") {
  for (const bool music : {false, true}) {
    for (const bool distorts : {false, true}) {
      for (const double seconds : {4.0, 11.0}) {
        CAPTURE(music);
        CAPTURE(distorts);
        CAPTURE(seconds);
        Call call(music, seconds);
        const double removed_db = call.removed_db(
            Call::echo_of(distorts ? overdriven(call.feeds) : call.feeds, 0.02), 2.5);
        const double said_db = call.canceller.stats().paths.removed_db.value_or(0);
        CHECK(said_db < removed_db + 3);
        // It lags while the paths improve quickly.
        if (seconds > 10) CHECK(said_db > removed_db - 3);
      }
    }
  }
}

TEST_CASE("the figure for echo removed is not overstated while both sides play") {
  for (const unsigned seed : {10, 20, 30}) {
    for (const double drift_s : {0.0, 10e-6, 40e-6}) {
      CAPTURE(seed);
      CAPTURE(drift_s);
      const EchoRoom room{.shape = kSmall, .drift_s = drift_s};
      const DoubleTalk talk(20, seed);
      // In the room that stands still, there has been no sound check.
      EchoCanceller canceller(kSmall, kSmallPace, {drift_s > 0 ? room.paths() : FilterMatrix()});
      const Signal echo = heard_while_drifting(talk.feeds, room, 40);
      Signal left = talk.cancel(canceller, talk.microphones(echo));
      add(talk.local, left, -1);
      const double removed_db = lowered_db(echo, left, kSmall.frames(5));
      CHECK(removed_db > 12);
      CHECK(canceller.stats().paths.removed_db.value_or(0) < removed_db + 5);
    }
  }
}

TEST_CASE("the canceller works with any block") {
  for (const std::size_t block : {16, 256, 2048}) {
    CAPTURE(block);
    const Signal feeds = melody(24 * 2048, kPhone.sample_rate, 3);
    const Signal heard = Call::echo_of(overdriven(feeds), 0.02);
    EchoCanceller canceller(kPhone, {.block = block, .sample_rate = kPhone.sample_rate});
    CHECK(lowered_db(heard, cancelled(canceller, feeds, heard, block), kPhone.frames(3)) > 15);
  }
}

}  // namespace
}  // namespace roomwire::test
