// What the ambience carries, and what it does with bad frames.

#include "tests/ambience/link.hpp"
#include "tests/support/allocations.hpp"

namespace roomwire::test {
namespace {

TEST_CASE("guests are carried in a room with no sources, and the stats say how well") {
  Link link{in_room(murmur(2, 4 * kRate, 1), 2, 40)};
  CHECK(link.in_frames(kTenMs).run().snr() > 14);
  CHECK(std::abs(link.stats.field_snr_db.value_or(0) - link.snr()) < 3);
  CHECK(link.stats.ambience_channels > 4);
  CHECK(link.stats.ambience_kbps > 500);
}

TEST_CASE("ambience costs next to nothing while the sources explain the room") {
  const Signal sources = murmur(2, kRate, 1);
  Link link{sum(in_room(sources, 1), white_noise(kMicrophones, kRate, 2, 1e-4F)), sources};
  // Opus alone stays below 40 dB on such low sound, at any rate.
  CHECK(link.run().snr() > 42);
  CHECK(link.stats.ambience_kbps < 5);
  CHECK_FALSE(link.stats.microphones_alone);
}

TEST_CASE("a rest with DC and hum has no field SNR, and DC takes no channel") {
  Signal sources = resized(murmur(1, kRate / 2, 1), 2 * kRate);
  Signal microphones = sum(in_room(sources, 1), white_noise(kMicrophones, 2 * kRate, 2, 2e-6F));
  for (float& sample : microphones[3]) sample += 0.003F;
  CHECK(Link{microphones, sources}.run().stats.ambience_channels == 0);

  add(in_room(sine(2 * kRate, 50.0 / kRate, 0.002F), 3), microphones);
  CHECK_FALSE(Link{microphones, sources}.run().stats.field_snr_db);
}

TEST_CASE("without ambience, the sources share the allowance by their levels") {
  Signal sources = murmur(2, kRate / 4, 1);
  for (float& sample : sources[1]) sample /= 100;
  Link link{in_room(sources, 1), sources, kOpus, false};
  link.terms = [](std::size_t) { return FrameCoder::Terms{80}; };
  CHECK(link.run().snr(4800, 4800) > 35);
  CHECK(link.frames.back().ambience.empty());
  CHECK(link.frames.back().sources[0].size() > 50);
  CHECK(link.frames.back().sources[1].size() >= 19);
}

TEST_CASE("a first clap is carried at once, in silence or over a guest") {
  constexpr std::size_t kStart = kRate / 4 + 50;
  Signal clap(1, kRate / 2);
  add(murmur(1, 480, 1, 2000), clap.slice(kStart, 480), 4);
  for (const float guest : {0.F, 0.2F}) {
    Link link{sum(in_room(clap, 2), in_room(murmur(1, kRate / 2, 3), 4, 40), guest)};
    CHECK(link.in_frames(kTenMs).run().snr(kStart, 480) > 6);
    const auto level_db = [&](std::size_t from, std::size_t count) {
      return decibels(energy(link.feeds.slice(from, count)) /
                      energy(link.microphones.slice(kStart, count)));
    };
    CHECK(std::abs(level_db(kStart, 120)) < 2);
    CHECK(level_db(kStart - 480, 360) < -12);
  }
}

TEST_CASE("applause from all round keeps each microphone's third-octave levels") {
  Signal applause(kMicrophones, kRate * 3 / 2);
  std::mt19937 chance(1);
  for (unsigned seed = 0; seed < 200; ++seed) {
    Signal clap = murmur(1, 1200, seed, 1500 + chance() % 4000);
    for (float decay = 1; float& sample : clap[0]) sample *= decay *= 0.99F;
    add(in_room(clap, seed, 400), applause.slice(chance() % (applause.frames() - 1200), 1200));
  }
  silence(applause.view().channel_range(5, 1));
  Link link{applause};
  link.in_frames(kTenMs).run();
  double difference = 0;
  double count = 0;
  for (std::size_t microphone = 6; microphone < kMicrophones; ++microphone) {
    const Spectrum heard = spectrum_of(applause[microphone].subspan(kRate / 4), kRate);
    const Spectrum played = spectrum_of(link.feeds[microphone].subspan(kRate / 4), kRate);
    for (double low = 89; low < 12000; low *= std::cbrt(2), ++count) {
      const double high = low * std::cbrt(2);
      difference +=
          std::abs(decibels(band_energy(played, low, high) / band_energy(heard, low, high)));
    }
  }
  CHECK(difference / count < 1.5);
  // A dead microphone's loudspeaker stays silent.
  CHECK(decibels(energy(link.feeds[5].subspan(kRate / 2)) / energy(applause[6])) < -20);
}

TEST_CASE("changes of basis and rate do not click") {
  // Low tones from places that keep changing. A click would show far above them.
  Signal microphones(kMicrophones, kRate);
  for (unsigned place = 0; place < 9; ++place) {
    Signal tone = sine(kRate / 5, (200.0 + 37 * place) / kRate, 0.1F);
    for (float phase = 0; float& sample : tone[0]) {
      sample *= std::sin(phase += std::numbers::pi_v<float> * 5 / kRate);
    }
    add(in_room(tone, place, 60), microphones.slice(place * kRate / 10, kRate / 5));
  }
  Link link{microphones, Signal(0, kRate), kTenMs};
  link.terms = [](std::size_t frame) {
    return FrameCoder::Terms{.bytes = frame / 5 % 2 == 0 ? 1200U : 400U, .second_form = true};
  };
  CHECK(link.run().snr() > 10);
  // The second difference of a step is as large as the step.
  float sharpest = 0;
  for (std::size_t microphone = 0; microphone < kMicrophones; ++microphone) {
    const std::span feed = link.feeds[microphone].first(kRate - 240);
    for (std::size_t i = 2; i + 480 < feed.size(); ++i) {
      sharpest = std::max(sharpest, std::abs(feed[i] - 2 * feed[i - 1] + feed[i - 2]));
    }
  }
  CHECK(sharpest < 0.03 * peak_of(microphones));
}

TEST_CASE("quiet sound has no thumps as its channels come and go") {
  Signal guest = murmur(3, kRate, 1);
  const Signal swell = sine(kRate, 1.0 / kRate);
  for (std::size_t frame = 0; frame < kRate; ++frame) {
    for (std::size_t part = 0; part < 3; ++part)
      guest[part][frame] *= 0.02F * swell[0][frame * (part + 2) % kRate];
  }
  Link link{in_room(guest, 2, 40)};
  const double usual = energy(link.in_frames(kTenMs).run().microphones) / 400;
  double worst = 0;
  for (std::size_t start = 0; start < kRate - 240; start += 120) {
    worst = std::max(worst, energy(sum(resized(link.feeds.slice(start, 120), 120),
                                       link.microphones.slice(start, 120), -1)));
  }
  CHECK(decibels(worst / usual) < -6);
}

TEST_CASE("a decoder that joins late or loses frames catches up, and is never too loud") {
  Link link{in_room(murmur(2, 2 * kRate, 1), 2, 40)};
  const double clean = link.in_frames(kTenMs, false).run().snr();
  link.lost = [](std::size_t frame) { return frame < 30; };
  CHECK(link.play().snr() > clean - 0.5);

  link.terms = [](std::size_t) { return FrameCoder::Terms{.bytes = 4 * kBytes, .lossy = true}; };
  link.lost = [chance = std::mt19937(1)](std::size_t) mutable { return chance() % 50 == 0; };
  CHECK(link.run().snr() > 8);
  CHECK(peak_of(link.feeds) < 1.5 * peak_of(link.microphones));
}

TEST_CASE("the microphones go alone when the sources do harm, unless they are required") {
  // Sources that are not in the room, as a bank of another room extracts.
  Link link{in_room(murmur(2, 2 * kRate, 1), 2, 40, 6), murmur(3, 2 * kRate, 3)};
  Sources need = Sources::kOptional;
  link.terms = [&](std::size_t) { return FrameCoder::Terms{100, need}; };
  const double alone = link.run().snr(kRate * 3 / 2, kRate / 4);
  CHECK(link.stats.microphones_alone);
  CHECK(link.frames.back().sources[0].size() == 3);

  need = Sources::kRequired;
  CHECK(link.run().snr(kRate * 3 / 2, kRate / 4) < alone - 6);
  CHECK_FALSE(link.stats.microphones_alone);
  CHECK(link.frames.back().sources[0].size() >= 18);
}

TEST_CASE("a listener who cannot render the sources gets the whole field at once, and them later") {
  const Signal sources = murmur(1, kRate * 3 / 2, 1);
  Link link{in_room(sources, 1), sources, kFiveMs};
  link.terms = [](std::size_t frame) {
    return FrameCoder::Terms{2 * kBytes, frame < 100 ? Sources::kUnwanted : Sources::kOptional};
  };
  link.run();
  CHECK(link.frames[99].sources[0].size() == 3);
  CHECK_FALSE(link.stats.microphones_alone);
  for (std::size_t start = 960; start < kRate * 7 / 5; start += 960) {
    CAPTURE(start);
    CHECK(link.snr(start, 960) > (start < kRate / 2 ? 8 : 20));
  }
}

TEST_CASE("a muted ambience falls silent, and leaves the sources alone") {
  const Signal sources = murmur(1, 2 * kRate, 1);
  Signal microphones = murmur(4, kRate / 4, 2);
  for (float& sample : microphones[0]) sample += 0.01F;
  microphones = resized(microphones, 2 * kRate);
  FrameCoder coder({kOpus, kRate, {1}, 4});
  for (std::size_t start = 0; start < 2 * kRate; start += 120) {
    const ConstView heard = microphones.slice(start, 120);
    const auto coded = coder.code(sources.slice(start, 120), heard, heard, {kBytes});
    REQUIRE((start < kRate * 3 / 2 || coded.ambience.empty()));
    REQUIRE(coded.sources[0].size() >= 12);
  }
}

TEST_CASE("sources with a set rate keep it") {
  Link link{in_room(murmur(1, kRate / 4, 1), 2, 40), Signal(2, kRate / 4), {.frame_bytes = 40}};
  link.microphones = resized(link.microphones.view().channel_range(0, 4), kRate / 4);
  link.fixed_source_rate = true;
  for (const auto& frame : link.run().frames) REQUIRE(frame.sources[1].size() == 40);
  CHECK(link.snr() > 15);
}

TEST_CASE("a float stream has ambience too, with no look-ahead") {
  const Signal sources = murmur(1, kRate / 2, 1);
  Link link{sum(in_room(sources, 1), in_room(murmur(1, kRate / 2, 2), 2, 8)), sources, kFloat};
  link.terms = [](std::size_t) { return FrameCoder::Terms{480 + 160}; };
  CHECK(link.run().snr() > 20);
}

TEST_CASE("every format keeps to any allowance, whatever the sound") {
  std::mt19937 chance(1);
  for (const std::size_t rate : {8000, 12000, 16000, 24000, 48000}) {
    for (const std::size_t length : {1, 2, 4, 8}) {
      const std::size_t size = length * rate / 400;
      const std::size_t count = std::array<std::size_t, 4>{1, 3, 9, 70}[chance() % 4];
      CAPTURE(rate);
      CAPTURE(length);
      CAPTURE(count);
      Link link{in_room(murmur(2, 40 * size, 1), 2, 4, count), murmur(chance() % 3, 40 * size, 2)};
      link.format = {Codec::kOpus, rate, size, rate / 400, size};
      link.terms = [&](std::size_t frame) {
        return FrameCoder::Terms{.bytes = frame < 15 ? chance() % (8U << frame % 10) : length * 300,
                                 .second_form = frame / 7 % 2 == 1};
      };
      link.microphones[0][2 * size] = NAN;
      link.microphones[0][3 * size] = 1e30F;
      // The largest array has had no time to find its components.
      CHECK(link.run().snr(25 * size, 10 * size) > (count < 70 ? 10 : -3));
      link.format = {Codec::kFloat, rate, size, 0, 4 * size};
      CHECK(std::isfinite(energy(link.run().feeds)));
    }
  }
}

TEST_CASE("an array of more microphones than channels is carried by its components") {
  Link link{in_room(murmur(2, 3 * kRate, 1), 2, 1, 70)};
  CHECK(link.in_frames(kTenMs).run().snr(2 * kRate, kRate / 2) > 15);
}

TEST_CASE("damaged frames are refused or played within bounds, and nothing is allocated") {
  for (const auto& [format, second] : {std::pair(kOpus, false), {kOpus, true}, {kFloat, false}}) {
    Link link{murmur(7, kRate / 4, 1, 3000), Signal(0, kRate / 4), format};
    link.terms = [form = second](std::size_t) {
      return FrameCoder::Terms{.bytes = kBytes, .second_form = form};
    };
    link.run();
    std::mt19937 chance(1);
    AmbienceDecoder decoder(format, 7);
    Signal out(7, 120);
    std::size_t refused = 0;
    for (std::size_t turn = 0; turn < 3000; ++turn) {
      std::string bytes = link.frames[turn % link.frames.size()].ambience;
      for (auto flips = chance() % 6; flips-- > 0;) {
        bytes[chance() % bytes.size()] = static_cast<char>(chance());
      }
      if (turn % 5 == 0) bytes.resize(chance() % 300, static_cast<char>(chance()));
      REQUIRE(test::allocations_in([&] {
                if (decoder.play_on(out) || decoder.decode(bytes, out)) return;
                ++refused;
                turn % 7 == 0 ? decoder.reset() : decoder.conceal(out);
              }) == 0);
      REQUIRE(energy(out) < 1e6);
    }
    CHECK(refused > 300);
    CHECK(refused < 2700);
  }
}

}  // namespace
}  // namespace roomwire::test
