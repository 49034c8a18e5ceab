#include <doctest/doctest.h>

#include "dsp/convolver.hpp"
#include "dsp/reblock.hpp"
#include "field/design/arrivals.hpp"
#include "files/input_error.hpp"
#include "tests/field/scenes.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/scratch_folder.hpp"

namespace roomwire {
namespace {

using test::soft_noise;
using test::Stage;

const std::vector<Vec3> kSeats{{4, 2, 1.3}, {3.7, 3, 1.3}};

Stage duo(std::size_t microphones = 12) {
  return Stage(test::studio(microphones, 2400), kSeats).stand(kSeats[0]).stand(kSeats[1]);
}

double field_snr(const Stage& stage, const ExtractionSettings& settings) {
  const Signal microphones = stage.rendered(soft_noise(stage.scene.sources.size(), 12000));
  return snr_db(microphones, stage.rendered(stage.extracted(microphones, settings)));
}

std::size_t loudest_frame(std::span<const float> samples) {
  return std::ranges::max_element(samples, {}, [](float x) { return std::abs(x); }) -
         samples.begin();
}

}  // namespace

TEST_CASE("fixed sources are rendered by plain convolution") {
  const Stage stage = duo();
  const Signal sources = white_noise(2, 3000, 1);
  const Signal feeds = stage.rendered(sources);
  const FilterMatrix responses = stage.scene.responses();
  Signal wanted(1, feeds.frames());
  for (std::size_t source = 0; source < 2; ++source) {
    std::ranges::transform(convolve(sources[source], responses[source][5]), wanted[0],
                           wanted[0].begin(), std::plus{});
  }
  CHECK(snr_db(wanted, feeds.view().channel_range(5, 1)) > 110);
}

TEST_CASE("callbacks of 1, 48, 128 and 735 frames give the same feeds, with no delay") {
  const Stage stage = duo(3);
  const Signal sources = white_noise(2, 128 * 735 * 3, 2);
  const Signal wanted = resized(convolve(sources, stage.scene.responses()), sources.frames());
  for (const std::size_t callback : {1, 48, 128, 735}) {
    Convolver convolver(stage.scene.responses(), {});
    std::size_t given = 0;
    Reblock reblock(0, 3, 128, [&](ConstView /*input*/, View block, std::ptrdiff_t /*offset*/) {
      convolver.process(sources.slice(std::exchange(given, given + 128), 128), block);
    });
    Signal feeds(3, sources.frames());
    for (std::size_t at = 0; at < feeds.frames(); at += callback) {
      reblock.process(Signal(0, callback), feeds.slice(at, callback));
    }
    CAPTURE(callback);
    CHECK(snr_db(wanted, feeds) > 110);
  }
}

TEST_CASE("at a short delay the causal design carries the field, and the pseudo-inverse does not") {
  CHECK(field_snr(duo(), {}) > 35);
  CHECK(field_snr(duo(), {.method = Method::kPseudoInverse}) < 15);
}

TEST_CASE("at a long delay the pseudo-inverse works as published") {
  const ExtractionSettings papers{.method = Method::kPseudoInverse, .delay_ms = 170};
  CHECK(field_snr(Stage(test::studio(25, 2400), kSeats).stand(kSeats[0]), papers) > 40);
  CHECK(field_snr(duo(), papers) > 30);
}

TEST_CASE("the band-pass D passes its band and stops the rest") {
  const Stage stage = Stage(test::studio(12, 2400), kSeats).stand(kSeats[0]);
  const ExtractionSettings settings{
      .method = Method::kPseudoInverse, .delay_ms = 100, .band = Band{500, 5000}};
  const auto gain_db = [&](double hz) {
    const Signal tone = sine(24000, hz / 48000);
    const Signal passed = stage.extracted(stage.rendered(tone), settings);
    return decibels(energy(passed.slice(8000, 8000)) / energy(tone.slice(8000, 8000)));
  };
  CHECK(std::abs(gain_db(1000)) < 0.1);
  CHECK(gain_db(200) < -40);
  CHECK(gain_db(8000) < -40);
}

TEST_CASE("the delays that the engines report are those of an impulse") {
  Stage stage = Stage(test::hall(), {{14, 8}, {14, 11}}).stand({14, 8});
  SUBCASE("of a source alone") {}
  SUBCASE("with another that stands farther off") {
    stage.stand({14, 11});
  }
  SUBCASE("with another that can walk farther off") {
    stage.walk({14, 11}, {14, 11}, 1);
  }
  TrackTrajectory still = stage.trajectory();
  const Signal microphones = resized(stage.scene.responses().front(), 2048);
  Extractor extractor(stage.scene, {.lookahead_ms = 5}, {});
  Renderer renderer(stage.scene, {.remove_lead_in = true});
  Signal source(stage.scene.sources.size(), 2048);
  Signal feeds(12, 2048);
  for (std::size_t frame = 0; frame < 2048; frame += 128) {
    const auto emitted =
        extractor.process(microphones.slice(frame, 128), source.slice(frame, 128), still);
    REQUIRE(emitted + extractor.delay() == frame);
    renderer.process(source.slice(frame, 128), emitted, still, feeds.slice(frame, 128));
  }
  CHECK(extractor.lookahead() == 240);
  CHECK(loudest_frame(source[0]) == extractor.delay());
  CHECK(onset_of(feeds) - onset_of(microphones) ==
        extractor.delay() - extractor.travel() + renderer.travel());
  CHECK(renderer.travel() < 16);
}

TEST_CASE("filters come from the cache, unless it is damaged or the room has changed") {
  const test::ScratchFolder cache;
  const ExtractionSettings settings{.cache = cache.path()};
  const auto cached = [](const Stage& stage, const ExtractionSettings& with) {
    return Extractor(stage.scene, with, {}).summary().ends_with("from the cache");
  };
  const Stage stage = duo(4);
  const Signal microphones = white_noise(4, 2000, 3);
  const Signal first = stage.extracted(microphones, settings);
  CHECK(cached(stage, settings));

  const auto file = std::filesystem::directory_iterator(cache.path())->path();
  std::string bytes = test::contents(file);
  SUBCASE("a flipped bit") {
    bytes[bytes.size() / 2] ^= 1;
  }
  SUBCASE("a file cut short") {
    bytes.resize(100);
  }
  cache.write(file.filename(), bytes);
  CHECK_FALSE(cached(stage, settings));
  CHECK(cached(stage, settings));
  CHECK(std::ranges::equal(first.samples(), stage.extracted(microphones, settings).samples()));

  CHECK_FALSE(cached(duo(5), settings));
  CHECK_FALSE(cached(stage, {.lookahead_ms = 6, .cache = cache.path()}));
}

TEST_CASE("the fit falls when the microphones hear a source that the bank lacks") {
  const Stage expected = Stage(test::studio(12, 2400), kSeats).stand(kSeats[0]);
  const auto fit_db = [&](const Stage& playing) {
    const Signal microphones = playing.rendered(soft_noise(playing.scene.sources.size(), 25600));
    Extractor extractor(expected.scene, {}, {.measure_fit = true});
    CHECK_FALSE(extractor.status().fit_db);
    TrackTrajectory still = expected.trajectory();
    Signal source(1, 128);
    CHECK(test::allocations_in([&] {
            for (std::size_t frame = 0; frame < 25600; frame += 128) {
              extractor.process(microphones.slice(frame, 128), source, still);
            }
          }) == 0);
    return extractor.status().fit_db.value();
  };
  CHECK(fit_db(expected) > 35);
  CHECK(fit_db(duo()) < 6);
}

TEST_CASE("scenes that cannot be extracted are refused with the remedy") {
  const auto refusal = [](const Stage& stage, const ExtractionSettings& settings) -> std::string {
    try {
      return Extractor(stage.scene, settings, {}).summary();
    } catch (const InputError& error) {
      return error.what();
    }
  };
  CHECK(refusal(duo(1), {}).ends_with("remove sources or add microphones"));
  CHECK(refusal(duo(), {.delay_ms = 1}).starts_with("extraction.delay_ms is 1, but sound takes"));
  CHECK(refusal(duo(), {.taps = 100}).starts_with("extraction.taps is 100"));
}

}  // namespace roomwire
