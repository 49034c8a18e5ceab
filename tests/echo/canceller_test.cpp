#include <doctest/doctest.h>

#include "dsp/drift_resampler.hpp"
#include "echo/check_file.hpp"
#include "files/input_error.hpp"
#include "files/sound_file.hpp"
#include "tests/echo/session.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/process.hpp"

namespace roomwire::test {
namespace {

using Channels = std::vector<std::size_t>;

const EchoRoom kRoom{kSmall};

SoundCheck check_in(const FilterMatrix& paths, float hiss = 1) {
  const Signal feeds = check_noise();
  Signal heard = heard_through(feeds, paths);
  add_hiss(heard, hiss);
  return solve_sound_check(kSmall, feeds, heard);
}

const CheckedPaths& checked_paths() {
  static const CheckedPaths paths = check_in(kRoom.paths()).paths;
  return paths;
}

/// The most that any half second of any microphone has been raised, in dB.
double most_raised_db(ConstView heard, ConstView clean) {
  const std::size_t span = kSmall.frames(0.5);
  double most = -300;
  for (std::size_t microphone = 0; microphone < heard.channels(); ++microphone) {
    for (std::size_t at = 0; at + span <= heard.frames(); at += span) {
      most = std::max(most, decibels(energy(clean[microphone].subspan(at, span)) /
                                     energy(heard[microphone].subspan(at, span))));
    }
  }
  return most;
}

TEST_CASE("a sound check finds the paths, and says truly how much echo they remove") {
  for (const float hiss : {1.0F, 30.0F}) {
    const SoundCheck check = check_in(kRoom.paths(), hiss);
    const Signal feeds = check_noise();
    Signal heard = heard_through(feeds, kRoom.paths());
    add(white_noise(2, heard.frames(), 77, 8.7e-5F), heard, hiss);
    const double removed_db = snr_db(heard, heard_through(feeds, check.paths.taps));
    CHECK(removed_db > 52 - 2 * decibels(hiss));
    CHECK(std::abs(check.report.removed_db - removed_db) < 2);
    CHECK(check.report.howl_margin_db > removed_db - 25);
    CHECK(check_faults(check.report).empty());
  }
}

TEST_CASE("DC and hum do a sound check no harm") {
  const Signal feeds = check_noise();
  const Signal talk = DoubleTalk(4).feeds;
  const auto removed_db = [&](const SoundCheck& check) {
    REQUIRE_FALSE(check.paths.empty());
    return snr_db(heard_through(talk, kRoom.paths()), heard_through(talk, check.paths.taps));
  };
  const SoundCheck quiet = check_in(kRoom.paths());
  // The mains is never quite on pitch, or steady.
  for (const auto& [hertz, harmonics] : {std::pair{0.0, 1}, {50.0, 1}, {59.97, 1}, {50.03, 15}}) {
    for (const double level : {0.0005, 0.005, 0.02}) {
      CAPTURE(hertz);
      CAPTURE(level);
      Signal heard = heard_through(feeds, kRoom.paths());
      add_hiss(heard);
      for (std::size_t frame = 0; frame < heard.frames(); ++frame) {
        const double time_s = kSmall.seconds(frame);
        const double turn = 2 * std::numbers::pi * hertz * time_s * (1 + 2e-6 * time_s);
        for (int harmonic = 1; harmonic <= harmonics; ++harmonic) {
          heard[0][frame] += static_cast<float>(level * std::cos(harmonic * turn) / harmonic);
        }
      }
      const SoundCheck check = solve_sound_check(kSmall, feeds, heard);
      CHECK(removed_db(check) > removed_db(quiet) - 6);
      CHECK(check.report.removed_db > quiet.report.removed_db - 12);
    }
  }
}

TEST_CASE("a sound check finds loudspeakers that are up to a second late, and keeps that") {
  const Signal feeds = check_noise();
  const DoubleTalk talk(6);
  const ScratchFolder folder;
  for (const double late_s : {0.1, 0.45, 1.0}) {
    CAPTURE(late_s);
    const auto echo_of = [&](ConstView sound) {
      return delayed(heard_through(sound, kRoom.paths()), kSmall.frames(late_s));
    };
    Signal heard = echo_of(feeds);
    add_hiss(heard);
    const SoundCheck check = solve_sound_check(kSmall, feeds, heard);
    REQUIRE(check.report.removed_db > 45);
    CHECK(std::abs(check.report.arrival_ms - 1000 * (late_s + kRoom.latency_s) - 5) < 4);
    CHECK(check_faults(check.report).size() == (late_s > 0.2 ? 1 : 0));

    write_check(folder / "check.wav", check.paths, kSmall.sample_rate);
    EchoCanceller canceller(kSmall, kSmallPace, read_check(folder / "check.wav", kSmall));
    CHECK(talk.purity_db(talk.cancel(canceller, talk.microphones(echo_of(talk.feeds)))) > 40);
  }
}

TEST_CASE("a sound check that was heard does not blame the amplifiers") {
  const SoundCheck check = check_in(kRoom.paths(), 1500);
  CHECK(check.report.failure.starts_with("the noise was heard"));
}

TEST_CASE("a sound check names what is dead") {
  FilterMatrix paths = kRoom.paths();
  silence(paths[2]);
  for (Signal& from : paths) std::ranges::fill(from[0], 0);
  const SoundCheckReport report = check_in(paths, 20).report;
  CHECK(report.dead_loudspeakers == Channels{2});
  CHECK(report.dead_microphones == Channels{0});
  CHECK(check_faults(report).front().starts_with("no microphone heard loudspeaker 3"));
}

TEST_CASE("a muted loudspeaker stays silent in a sound check, and does not spoil it") {
  CheckNoise noise(kSmall, -22);
  noise.set_trims({1, 0, 0.3F});
  Signal feeds(3, noise.frames());
  noise.play(feeds);
  CHECK(energy(feeds[1]) == 0);
  const SoundCheck check = solve_sound_check(kSmall, feeds, heard_through(feeds, kRoom.paths()));
  CHECK(check.report.removed_db > 50);
  CHECK(check.report.dead_loudspeakers == Channels{1});
}

TEST_CASE("a sound check with the amplifiers off gives no paths") {
  const SoundCheck check = check_in(FilterMatrix(3, Signal(2, kSmall.taps())));
  CHECK(check.paths.empty());
  CHECK(check.report.failure.find("amplifiers") != std::string::npos);
}

TEST_CASE("a stored sound check comes back whole, and only for its own shape") {
  const ScratchFolder folder;
  write_check(folder / "check.wav", checked_paths(), kSmall.sample_rate);
  CHECK(std::ranges::equal(read_check(folder / "check.wav", kSmall).taps[2].samples(),
                           checked_paths().taps[2].samples()));
  EchoShape other = kSmall;
  other.loudspeakers = 4;
  CHECK_THROWS_AS(read_check(folder / "check.wav", other), InputError);
  // The taps that are too many must not pass for a delay.
  other = kSmall;
  other.tail_s = 0.1;
  CHECK_THROWS_AS(read_check(folder / "check.wav", other), InputError);
}

TEST_CASE("after a sound check the echo stays out while both sides play") {
  for (const unsigned seed : {10, 20, 30}) {
    const DoubleTalk talk(20, seed);
    EchoCanceller canceller(kSmall, kSmallPace, checked_paths());
    CHECK(talk.purity_db(talk.cancel(canceller, talk.microphones_in(kRoom)), 20 - 0.1) > 45);
    const PathStats stats = canceller.stats().paths;
    CHECK(stats.removed_db > 30);
    CHECK_FALSE(stats.check_is_stale);
    CHECK_FALSE(stats.clock_drift_ppm);
    CHECK(stats.clipping_microphones.empty());
    CHECK(stats.distorting_loudspeakers.empty());
  }
}

TEST_CASE("a sound check survives another temperature and another latency") {
  for (const auto& [warming_c, later_ms] :
       {std::pair{2.0, 0.0}, {-5.0, 0.0}, {0.0, 0.07}, {0.0, 10.67}, {3.0, -5.3}}) {
    CAPTURE(warming_c);
    CAPTURE(later_ms);
    EchoRoom room = kRoom;
    room.warming_c = warming_c;
    room.latency_s += later_ms / 1000;
    const DoubleTalk talk(15);
    EchoCanceller canceller(kSmall, kSmallPace, checked_paths());
    CHECK(talk.purity_db(talk.cancel(canceller, talk.microphones_in(room))) > 35);
    const PathStats stats = canceller.stats().paths;
    CHECK(std::abs(stats.warming_c - warming_c) < 0.1);
    CHECK(std::abs(stats.latency_shift_ms - later_ms) < 0.06);
    CHECK_FALSE(stats.clock_drift_ppm);
  }
}

TEST_CASE("a stored sound check is found again when the round trip has changed by up to a second") {
  for (const auto& [checked_ms, now_ms] : {std::pair{0, 43}, {0, 170}, {0, 1000}, {450, 0}}) {
    CAPTURE(now_ms);
    const DoubleTalk talk(12);
    EchoCanceller canceller(kSmall, kSmallPace,
                            {checked_paths().taps, kSmall.frames(checked_ms / 1000.0)});
    const Signal echo =
        delayed(heard_through(talk.feeds, kRoom.paths()), kSmall.frames(now_ms / 1000.0));
    CHECK(talk.purity_db(talk.cancel(canceller, talk.microphones(echo))) > 35);
    const EchoStats stats = canceller.stats();
    CHECK(std::abs(stats.paths.latency_shift_ms - (now_ms - checked_ms)) < 0.1);
    CHECK(stats.state == EchoState::kChecked);
  }
}

TEST_CASE("paths that no sound check gave are learned while both sides play") {
  EchoRoom room = kRoom;
  CheckedPaths checked = checked_paths();
  SUBCASE("there was none") {
    checked = {};
  }
  SUBCASE("a microphone has been moved") {
    room.moved = true;
  }
  SUBCASE("it was made in another room") {
    room.seed = 5;
  }
  const DoubleTalk talk(40);
  EchoCanceller canceller(kSmall, kSmallPace, checked);
  const Signal heard = talk.microphones_in(room);
  const Signal clean = talk.cancel(canceller, heard);
  CHECK(talk.purity_db(clean) > 11);
  CHECK(most_raised_db(heard, clean) < 1.5);
  CHECK(canceller.stats().paths.distorting_loudspeakers.empty());
  CHECK(canceller.stats().state == EchoState::kUnchecked);
  CHECK(canceller.stats().paths.check_is_stale == !checked.empty());
}

TEST_CASE("a headset that hears no loudspeaker does not make a sound check stale") {
  FilterMatrix paths = kRoom.paths();
  for (Signal& from : paths) std::ranges::fill(from[1], 0);
  EchoCanceller canceller(kSmall, kSmallPace, check_in(paths).paths);
  const Signal feeds = DoubleTalk(15).feeds;
  Signal heard = heard_through(feeds, paths);
  add(white_noise(2, heard.frames(), 5, 8.7e-5F), heard);
  cancelled(canceller, feeds, heard, kSmallPace.block);
  CHECK(canceller.stats().state == EchoState::kChecked);
  CHECK(canceller.explains_echo());
}

TEST_CASE("with the amplifiers off, the expected echo is not put into the microphones") {
  const DoubleTalk talk(12);
  CheckedPaths checked = checked_paths();
  SUBCASE("after a sound check") {}
  SUBCASE("with none") {
    checked = {};
  }
  EchoCanceller canceller(kSmall, kSmallPace, checked);
  const Signal heard = talk.microphones(Signal(2, talk.feeds.frames()));
  const Signal clean = talk.cancel(canceller, heard);
  CHECK(most_raised_db(heard, clean) < 1.5);
  CHECK(talk.purity_db(clean) > 25);
}

TEST_CASE("what cannot be cancelled is named") {
  const DoubleTalk talk(30);
  EchoCanceller canceller(kSmall, kSmallPace, checked_paths());
  const auto stats_after = [&](const Signal& heard) {
    CHECK(most_raised_db(heard, talk.cancel(canceller, heard)) < 1.5);
    return canceller.stats().paths;
  };
  SUBCASE("a clipping microphone") {
    Signal heard = talk.microphones_in(kRoom);
    for (float& sample : heard[1]) sample = std::clamp(12 * sample, -1.0F, 1.0F);
    CHECK(stats_after(heard).clipping_microphones == Channels{1});
  }
  SUBCASE("a distorting loudspeaker") {
    Signal driven = talk.feeds;
    for (float& sample : driven[1]) sample = 0.1F * std::tanh(sample / 0.1F);
    const PathStats stats = stats_after(talk.microphones(heard_through(driven, kRoom.paths())));
    CHECK(stats.distorting_loudspeakers == Channels{1});
  }
  SUBCASE("two clocks") {
    const Signal echo = resized(heard_through(talk.feeds, kRoom.paths()), talk.feeds.frames() + 64);
    Signal drifting(2, talk.feeds.frames());
    DriftResampler().read(echo, 32, 1 - 40e-6, drifting.slice(32, drifting.frames() - 32));
    const PathStats stats = stats_after(talk.microphones(drifting));
    CHECK(stats.clock_drift_ppm.value_or(0) == doctest::Approx(40).epsilon(0.2));
  }
}

TEST_CASE("the canceller does not allocate on the audio thread, and gives the same on every run") {
  const DoubleTalk talk(8);
  const Signal heard = talk.microphones_in(kRoom);
  EchoCanceller first(kSmall, kSmallPace);
  EchoCanceller second(kSmall, kSmallPace);
  Signal clean = heard;
  CHECK(allocations_in([&] { clean = talk.cancel(first, std::move(clean)); }) == 0);
  CHECK(std::ranges::equal(clean.samples(), talk.cancel(second, heard).samples()));
  CHECK_FALSE(std::ranges::equal(clean.samples(), heard.samples()));
}

TEST_CASE("room-tool cancel cleans a recording that begins with a sound check") {
  const DoubleTalk talk(8);
  const Signal noise = check_noise();
  Signal feeds = resized(noise, noise.frames() + talk.feeds.frames());
  copy(talk.feeds, feeds.slice(noise.frames(), talk.feeds.frames()));
  Signal heard = heard_through(feeds, kRoom.paths());
  add(talk.local, heard.slice(noise.frames(), talk.local.frames()));
  const ScratchFolder folder;
  write_sound(folder / "mics.wav", heard, kSmall.sample_rate);
  write_sound(folder / "played.wav", feeds, kSmall.sample_rate);
  const auto cancel = [&](const std::string& played, const std::string& out, double check_s) {
    return run({"room-tool", "cancel", "mics.wav", played, out, "--tail-ms", "190", "--sound-check",
                std::to_string(check_s)},
               folder.path());
  };

  const Outcome outcome = cancel("played.wav", "clean.wav", kSmall.seconds(noise.frames()));
  INFO(outcome.output);
  REQUIRE(outcome.status == 0);
  CHECK(outcome.says("margin against howling"));
  const Signal clean = read_sound(folder / "clean.wav").signal;
  REQUIRE(clean.frames() == heard.frames());
  CHECK(talk.purity_db(clean.slice(noise.frames(), talk.local.frames())) > 45);

  write_sound(folder / "fast.wav", feeds, 16000);
  CHECK(cancel("fast.wav", "clean.wav", 0).says("record both on one clock"));
  CHECK(cancel("played.wav", "clean.wav", 100).says("--sound-check is 100"));
  CHECK(cancel("played.wav", "mics.wav", 0).status == 2);
}

TEST_CASE("room-tool converse lets the canceller be heard against none") {
  const ScratchFolder folder;
  Signal dry(2, kSmall.frames(6));
  for (const unsigned site : {0, 1}) {
    copy(melody(dry.frames(), kSmall.sample_rate, site), dry.view().channel_range(site, 1));
  }
  write_sound(folder / "dry.wav", dry, kSmall.sample_rate);
  const Outcome outcome = run({"room-tool", "converse", "dry.wav", "."}, folder.path());
  INFO(outcome.output);
  REQUIRE(outcome.status == 0);
  const auto echo_db = [&](const std::string& file) {
    CHECK(energy(read_sound(folder / file).signal) > 0);
    return std::stod(outcome.output.substr(outcome.output.find(file) + file.size()));
  };
  CHECK(echo_db("with-canceller.wav") < -40);
  CHECK(echo_db("with-neither.wav") > echo_db("guard-alone.wav") + 10);
}

}  // namespace
}  // namespace roomwire::test
