// What a listener would hear of the coder, band by band. A good SNR shows none of this.

#include "stream/wire/ambience_frame.hpp"
#include "tests/ambience/link.hpp"
#include "tests/support/studio.hpp"

namespace roomwire::test {
namespace {

/// The whole field with no sources, at `kbps` for each microphone.
Link alone(const Signal& microphones, double kbps, bool second_form) {
  Link link{microphones, Signal(0, microphones.frames()), kTenMs};
  const auto bytes =
      static_cast<std::size_t>(1.25 * kbps * static_cast<double>(microphones.channels()));
  link.terms = [=](std::size_t) {
    return FrameCoder::Terms{.bytes = bytes, .second_form = second_form};
  };
  link.run();
  return link;
}

Signal through_plain_opus(ConstView sound, std::size_t bytes) {
  Signal played = resized(sound, (sound.frames() / 480 + 2) * 480);
  for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
    const auto encoder = make_encoder(kTenMs);
    const auto decoder = make_decoder(kTenMs);
    for (std::size_t start = 0; start < played.frames(); start += 480) {
      const std::span frame = played[channel].subspan(start, 480);
      decoder->decode(encoder->encode(frame, bytes), frame);
    }
  }
  return resized(played.slice(kTenMs.lookahead, sound.frames()), sound.frames());
}

/// In dB, through a Hann window.
double level_of(std::span<const float> sound, double low_hz, double high_hz) {
  std::vector<float> windowed(sound.begin(), sound.end());
  for (double phase = 0; float& sample : windowed) {
    phase += std::numbers::pi / static_cast<double>(sound.size());
    sample *= static_cast<float>(std::pow(std::sin(phase), 2));
  }
  return decibels(band_energy(spectrum_of(windowed, sound.size()), low_hz, high_hz));
}

/// The least and the most by which any feed's level in a band is off, over stretches from `from`
/// on.
std::pair<double, double> level_errors(const Link& link, double low_hz, double high_hz,
                                       std::size_t from, std::size_t stretch = 2048) {
  std::pair<double, double> errors;
  for (std::size_t feed = 0; feed < link.feeds.channels(); ++feed) {
    for (std::size_t at = from; at + stretch + 1000 < link.feeds.frames(); at += stretch / 2) {
      const double off = level_of(link.feeds[feed].subspan(at, stretch), low_hz, high_hz) -
                         level_of(link.microphones[feed].subspan(at, stretch), low_hz, high_hz);
      errors = {std::min(errors.first, off), std::max(errors.second, off)};
    }
  }
  return errors;
}

TEST_CASE("steady treble holds its level in every feed under loud vowels") {
  Signal vowels = band_passed(studio_sound({.microphones = 8}), 80, 2500);
  for (std::size_t at = 0; at < vowels.frames(); ++at) {
    const auto swell = static_cast<float>(
        std::pow(std::sin(3 * std::numbers::pi * static_cast<double>(at) / kRate), 4));
    for (std::size_t microphone = 0; microphone < 8; ++microphone) vowels[microphone][at] *= swell;
  }
  const Signal hiss = band_passed(white_noise(8, vowels.frames(), 2, 0.002F), 5000, 15000);
  // At this rate Opus gives the levels of the treble in steps of 6 dB, so it is the yardstick.
  Link plain{sum(vowels, hiss)};
  plain.feeds = through_plain_opus(plain.microphones, 40);
  for (const bool second_form : {false, true}) {
    const Link link = alone(plain.microphones, 32, second_form);
    for (const double low_hz : {6000, 9000, 12000}) {
      const auto [least, most] = level_errors(link, low_hz, low_hz + 3000, 2048);
      const auto [plain_least, plain_most] = level_errors(plain, low_hz, low_hz + 3000, 2048);
      CHECK(std::max(-least, most) < std::max(-plain_least, plain_most) + 3);
      const auto [lowest, highest] = level_errors(link, low_hz, low_hz + 3000, 2048, 32768);
      CHECK(std::max(-lowest, highest) < 2.5);
    }
  }
}

TEST_CASE("nothing is added to a band that the microphones left empty") {
  const Signal sound = band_passed(studio_sound({.microphones = 16}), 80, 7000);
  // The lower rate leaves channels out.
  for (const double kbps : {6, 32}) {
    const Link link = alone(sound, kbps, true);
    for (std::size_t at = kRate; at < 2 * kRate - 4096; at += 2048) {
      const std::span feed = link.feeds[at % 13].subspan(at, 2048);
      REQUIRE(level_of(feed, 9000, 24000) < level_of(feed, 100, 7000) - 55);
    }
  }
}

TEST_CASE("the bandwidth opens at once for new treble, and does not close between its bursts") {
  Signal sound = band_passed(studio_sound({.microphones = 2, .seconds = 5}), 80, 7000);
  const Signal burst = band_passed(white_noise(2, 4096, 3, 0.02F), 10000, 14000);
  for (const std::size_t at : {2 * kRate, 4 * kRate}) add(burst, sound.slice(at, 4096));
  const Link link = alone(sound, 48, true);
  const auto bands_at = [&](std::size_t sample) {
    return AmbienceFrame::parse(link.frames[sample / 480].ambience, kTenMs, channel_modes(kTenMs),
                                2)
        ->extras.bands;
  };
  CHECK(bands_at(kRate * 3 / 2) == band_of(8000));
  CHECK(bands_at(4 * kRate - 2000) == band_of(20000));
  CHECK(level_of(link.feeds[0].subspan(2 * kRate, 1024), 10000, 14000) >
        level_of(sound[0].subspan(2 * kRate, 1024), 10000, 14000) - 2);
}

TEST_CASE("a reverberant tail decays into the room's noise, and neither is gated") {
  const Signal note = resized(sung_notes(1, kRate / 2, 1), 5 * kRate / 2);
  const Signal sound = sum(normalised(heard_in(live_room(1, 6, 1.2, 1), note)),
                           white_noise(6, note.frames(), 2, 1e-4F));
  for (const bool second_form : {false, true}) {
    const Link link = alone(sound, 40, second_form);
    for (const double low_hz : {250, 1000, 4000}) {
      const auto [least, most] = level_errors(link, low_hz, 3 * low_hz, kRate / 4, 8192);
      CHECK(least > -2);
      CHECK(most < 2);
    }
  }
}

TEST_CASE("the room's noise stays in every feed while the sources explain the rest") {
  const Signal sources = resized(murmur(1, kRate / 2, 1), 2 * kRate);
  Link link{sum(in_room(sources, 1), white_noise(kMicrophones, 2 * kRate, 2, 1e-3F)), sources,
            kFiveMs};
  // That is enough for half of the channels.
  link.terms = [](std::size_t) { return FrameCoder::Terms{140, Sources::kRequired, false, true}; };
  const auto [least, most] = level_errors(link.run(), 2000, 8000, kRate, 16384);
  CHECK(least > -4);
  CHECK(most < 4);
}

TEST_CASE("applause keeps its claps and its level in every feed, with few bits too") {
  Signal applause = white_noise(kMicrophones, kRate * 3 / 2, 1, 1e-4F);
  std::mt19937 chance(1);
  for (unsigned seed = 0; seed < 150; ++seed) {
    Signal clap = murmur(1, 1200, seed, 1500 + chance() % 4000);
    for (float decay = 1; float& sample : clap[0]) sample *= decay *= 0.993F;
    add(in_room(clap, seed, 400), applause.slice(chance() % (applause.frames() - 1200), 1200));
  }
  for (const double kbps : {8, 32}) {
    CAPTURE(kbps);
    const Link link = alone(applause, kbps, true);
    const auto [least, most] = level_errors(link, 1000, 8000, kRate / 2, 32768);
    CHECK(least > -2.5);
    CHECK(most < 2.5);
    CHECK(link.audible_error_db(kRate / 2, kRate * 3 / 4) < (kbps < 10 ? 3.5 : 1.5));
  }
}

/// A held note, whose sources stop being rendered from 0.5 s and are rendered again from 1.5 s.
Link note_with_changes(bool stems) {
  Signal note(1, 5 * kRate / 2);
  for (const double harmonic : {1, 2, 3, 5})
    add(sine(note.frames(), harmonic * 220 / kRate, 0.02F), note);
  // The responses are wrong enough for the microphones to be better alone.
  Link link{in_room(note, 7, 60, 6), note, kFiveMs};
  link.ahead = 240;
  link.terms = [stems](std::size_t frame) {
    const bool required = frame < 100 || frame >= 300;
    return FrameCoder::Terms{
        300, required ? Sources::kRequired : Sources::kOptional, false, true, stems, true};
  };
  link.run();
  return link;
}

TEST_CASE("a change of route and of frame length is not heard in a held note") {
  for (const bool stems : {false, true}) {
    CAPTURE(stems);
    const Link link = note_with_changes(stems);
    CHECK(link.frames[50].length == 1);
    CHECK(link.frames[280].length + link.frames[281].length == 2);
    CHECK(link.frames[280].length != 1);
    CHECK(link.frames[450].length == 1);
    for (std::size_t at = 4800; at < link.feeds.frames() - 2400; at += 240) {
      CAPTURE(at);
      REQUIRE(link.snr(at, 480) > 14);
      // A click would show far above the note.
      const std::span feed = link.feeds[at / 240 % 6].subspan(at, 1024);
      REQUIRE(level_of(feed, 3000, 20000) < level_of(feed, 100, 2000) - 40);
    }
  }
}

TEST_CASE("stems keep their level while the microphones go alone") {
  const Link link = note_with_changes(true);
  for (std::size_t at = 4800; at < link.stems.frames() - 4800; at += 2400) {
    CAPTURE(at);
    REQUIRE(std::abs(decibels(energy(link.stems.slice(at, 2400)) /
                              energy(link.sources.slice(at, 2400)))) < 1.5);
  }
}

TEST_CASE("stems cost the field under a tenth more audible error") {
  Link link{studio_sound({.microphones = 8, .seconds = 3}), normalised(sung_notes(2, 3 * kRate, 1)),
            kFiveMs};
  link.ahead = 240;
  const auto error_db = [&](bool stems) {
    link.terms = [=](std::size_t) {
      return FrameCoder::Terms{300, Sources::kUnwanted, false, true, stems, true};
    };
    return link.run().audible_error_db(kRate, kRate * 19 / 10);
  };
  const double without = error_db(false);
  CHECK(energy(link.stems) == 0);
  CHECK(error_db(true) < 1.1 * without);
  CHECK(energy(link.stems) > 0.5 * energy(link.sources));
}

TEST_CASE("a small array is rotated, and plain again when its sound turns diffuse") {
  Signal sound = sum(in_room(normalised(sung_notes(2, 7 * kRate, 1)), 2, 1, 6),
                     white_noise(6, 7 * kRate, 2, 1e-4F));
  copy(studio_sound({.microphones = 6, .seconds = 5}), sound.slice(2 * kRate, 5 * kRate));
  const Link link = alone(sound, 40, true);
  const auto plain_at = [&](std::size_t sample) {
    return AmbienceFrame::parse(link.frames[sample / 480].ambience, kTenMs, channel_modes(kTenMs),
                                6)
        ->extras.plain;
  };
  CHECK_FALSE(plain_at(kRate));
  CHECK(link.audible_error_db(kRate, kRate * 9 / 10) < 0.5);
  CHECK(plain_at(7 * kRate - 1000));
  for (std::size_t at = 2 * kRate + 9600; at < 7 * kRate - 9600; at += 4800)
    REQUIRE(link.snr(at, 4800) > 12);
}

TEST_CASE("more bits sound better, and the stats foretell how well") {
  const Signal sound = studio_sound({.microphones = 4, .seed = 5});
  double before = 100;
  for (const double kbps : {12, 24, 48, 96, 192}) {
    CAPTURE(kbps);
    const Link link = alone(sound, kbps, true);
    const double error = link.audible_error_db(kRate / 2, kRate * 14 / 10);
    CHECK(error < 0.8 * std::exchange(before, error));
    CHECK(std::abs(std::log2(link.stats.audible_error_db.value() / error)) < 0.7);
  }
}

TEST_CASE("the audible error hears a missing treble that the SNR does not, and no mere delay") {
  const Signal sound = studio_sound({.seconds = 1});
  CHECK(audible_error(sound, sound, kRate).db() == 0);
  const Signal dull = band_passed(sound, -100, 6000);
  CHECK(snr_db(sound, dull) > 25);
  CHECK(describe_audible_error(audible_error(sound, dull, kRate).db().value()) == "poor");
  CHECK(audible_error(sound.slice(8, 40000), sound.slice(0, 40000), kRate).db() < 0.2);
  CHECK(audible_error(sound, sum(sound, sound, 0.122F), kRate).db().value() ==
        doctest::Approx(1).epsilon(0.1));
  CHECK_FALSE(audible_error(Signal(2, 4800), Signal(2, 4800), kRate).db());
}

}  // namespace
}  // namespace roomwire::test
