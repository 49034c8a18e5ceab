#include <doctest/doctest.h>

#include <random>
#include <thread>

#include "dsp/convolver.hpp"
#include "dsp/kernels.hpp"
#include "field/design/design_budget.hpp"
#include "field/extract/following_filter.hpp"
#include "field/extract/loop_guard.hpp"
#include "field/extract/microphone_choice.hpp"
#include "field/render/fading.hpp"
#include "field/render/moving_bank.hpp"
#include "files/input_error.hpp"
#include "room/memory_bank.hpp"
#include "room/moving_source.hpp"
#include "tests/field/scenes.hpp"
#include "tests/support/allocations.hpp"

namespace roomwire {
namespace {

using test::hall;
using test::soft_noise;
using test::Stage;

constexpr Vec3 kLeft{14, 8.5};
constexpr Vec3 kRight{14, 7.5};
constexpr Motion kPaperRate{400, 400};

Stage aisle(std::size_t microphones = 12) {
  return {hall(microphones), line_points(kLeft, kRight, 121)};
}

/// With the true Doppler shift on every path.
Signal true_field(const SimulatedRoom& room, const Stage& stage, ConstView sources) {
  Signal microphones(room.microphones.size(), sources.frames() + stage.scene.bank->shape().taps);
  for (std::size_t source = 0; source < sources.channels(); ++source) {
    const Track standing({{0, stage.scene.sources[source].position}});
    add_moving_source(room, stage.tracks[source].value_or(standing), sources[source], microphones);
  }
  return microphones;
}

/// A tone that starts and ends gently.
Signal swell(std::size_t frames, double hz) {
  Signal tone = sine(frames, hz / 48000);
  const Signal arch = sine(frames, 0.5 / frames);
  for (std::size_t at = 0; at < frames; ++at) tone[0][at] *= arch[0][at] * arch[0][at];
  return tone;
}

/// The share of the energy that lies more than `reach_hz` from the tone, in dB.
double off_tone_db(ConstView signal, double hz, double reach_hz) {
  constexpr std::size_t kSize = 1 << 16;
  double off = 0;
  double all = 0;
  for (std::size_t channel = 0; channel < signal.channels(); ++channel) {
    const Spectrum spectrum = spectrum_of(signal[channel], kSize);
    for (std::size_t bin = 0; bin < spectrum.size(); ++bin) {
      all += std::norm(spectrum[bin]);
      if (std::abs(bin * 48000.0 / kSize - hz) > reach_hz) off += std::norm(spectrum[bin]);
    }
  }
  return decibels(off / all);
}

}  // namespace

TEST_CASE("the knots' shares sum to one, for any hop, fade and start") {
  std::mt19937 random(1);
  const Samples ones(64, 1);
  for (int trial = 0; trial < 2000; ++trial) {
    const std::size_t hop = 8 + random() % 90;
    const Motion motion{hop, 1 + random() % hop};
    const auto first = static_cast<std::int64_t>(random() % 1000) - 500;
    Samples sum(64);
    for_each_knot(motion, first, 64, [&](auto knot) { add_share(motion, knot, first, ones, sum); });
    REQUIRE(std::ranges::min(sum) == doctest::Approx(1));
    REQUIRE(std::ranges::max(sum) == doctest::Approx(1));
  }
}

TEST_CASE("switching between equal filters equals fixed convolution") {
  const Signal response = simulated_bank(test::studio(3, 6000), {{4, 2, 1}})->response(0);
  Stage stage = aisle().walk(kLeft, kRight, 0.2);
  stage.scene.bank = memory_bank(48000, line_points(kLeft, kRight, 30), FilterMatrix(30, response));
  const Signal source = white_noise(1, 12000, 1);
  for (const Motion motion : {kPaperRate, Motion{400, 48, false}, Motion{50, 50}}) {
    stage.scene.motion = motion;
    CHECK(snr_db(convolve(source, {response}), stage.rendered(source)) > 80);
  }
}

TEST_CASE("a sine under 120 Hz switching stays a sine") {
  Stage stage = aisle().walk(kLeft, kRight, 1);
  stage.scene.motion = kPaperRate;
  const Signal tone = swell(40000, 1000);
  CHECK(off_tone_db(stage.rendered(tone), 1000, 60) < -50);
  stage.scene.motion = {400, 1, false};
  CHECK(off_tone_db(stage.rendered(tone), 1000, 60) > -35);
}

TEST_CASE("a new target in mid-fade stays continuous") {
  // Each knot is somewhere else, and a block slips back or skips now and then.
  struct Teleports : Trajectory {
    Vec3 at(std::size_t /*source*/, std::int64_t /*knot*/) override {
      return {14, 7.5 + static_cast<double>(random() % 100) / 100};
    }
    std::mt19937 random{2};
  } teleports;
  Stage stage = aisle().walk(kLeft, kRight, 1);
  stage.scene.motion = kPaperRate;
  Renderer renderer(stage.scene, {});
  const Signal tone = swell(128 * 300, 200);
  Signal feeds(12, tone.frames() + 128 * 100);
  const Signal padded = resized(tone, feeds.frames());
  for (std::size_t frame = 0; frame < feeds.frames(); frame += 128) {
    const auto slip = static_cast<std::int64_t>(teleports.random() % 2);
    renderer.process(padded.slice(frame, 128), frame - slip, teleports, feeds.slice(frame, 128));
  }
  CHECK(off_tone_db(feeds, 200, 2000) < -55);
}

TEST_CASE("a walk is rendered and extracted close to the true moving field") {
  const Stage stage = aisle().walk(kLeft, {14, 8}, 0.5);
  const Signal source = soft_noise(1, 24000);
  const Signal microphones = true_field(hall(), stage, source);
  CHECK(snr_db(microphones, stage.rendered(source)) > 35);
  const double closed = snr_db(source, stage.extracted(microphones));
  CHECK(closed > 35);
  CHECK(closed > 10 + snr_db(source, stage.extracted(microphones, {.feedback = Feedback::kOff})));
}

TEST_CASE("on a 10 cm grid, blending beats the nearest position and does not comb-filter") {
  const auto bank = simulated_bank(hall(), grid_points({14, 8}, {14.1, 8.1}, 2, 2));
  const Vec3 between{14.05, 8.04};
  const Signal wanted = simulated_bank(hall(), {between})->response(0);
  const Signal direct = resized(wanted, 1000);
  CHECK(snr_db(direct, response_at(*bank, between)) > 15);
  CHECK(snr_db(direct, response_at(*bank, between, false)) < 0);

  // The nearest microphone's direct sound is as flat as the true one, up to 16 kHz.
  const Spectrum blended = spectrum_of(response_at(*bank, between)[0], 1024);
  const Spectrum exact = spectrum_of(wanted[0], 1024);
  for (std::size_t bin = 0; bin < 340; ++bin) {
    REQUIRE(std::abs(decibels(std::norm(blended[bin]) / std::norm(exact[bin]))) < 0.5);
  }
}

TEST_CASE("fixed and moving sources are extracted together") {
  const Stage stage = aisle(24).walk(kLeft, {14, 8.2}, 0.3).stand(kRight);
  const Signal sources = soft_noise(2, 14400);
  const Signal microphones = true_field(hall(24), stage, sources);
  CHECK(snr_db(microphones, stage.rendered(stage.extracted(microphones))) > 25);
}

TEST_CASE("from a large array, the microphones that hear every position best are chosen") {
  const auto chosen_for = [](const std::vector<Vec3>& positions, std::size_t sources) {
    return choose_microphones(survey_bank(*simulated_bank(hall(64), positions), {}), sources);
  };
  const auto count_in_front = [](const std::vector<std::size_t>& channels) {
    return std::ranges::count_if(channels, [microphones = hall(64).microphones](auto channel) {
      return microphones[channel].facing.x > 0;
    });
  };
  CHECK(chosen_for({kLeft}, 1).size() == 64);
  CHECK(chosen_for({kLeft}, 10).size() == 30);
  CHECK(count_in_front(chosen_for({kLeft, kRight}, 4)) == 24);
  // One place behind the ring, and far quieter, still gets its share.
  CHECK(count_in_front(chosen_for({kLeft, kRight, {1, 8}}, 4)) <= 16);
}

TEST_CASE("a large array is rebuilt whole from its chosen microphones") {
  const Stage stage = aisle(64).walk(kLeft, {14, 8.3}, 0.2).stand(kRight);
  const Signal microphones = stage.rendered(soft_noise(2, 9600));
  CHECK(Extractor(stage.scene, {}, {}).summary().starts_with("causal, 48 x 2 filters"));
  CHECK(snr_db(microphones, stage.rendered(stage.extracted(microphones))) > 25);
}

TEST_CASE("a heavier design gets fewer steps and then a longer stride, within its share") {
  DesignBudget lighter{.steps = 12};
  for (double step = 1e-5; step < 2.5e-3; step *= 1.1) {
    const DesignBudget budget = budget_designs(step, 1.0 / 240, 8);
    CHECK((budget.steps + 3) * step * 240 / budget.stride <= 0.4);
    CHECK(budget.stride >= lighter.stride);
    CHECK(budget.strained == (budget.stride > 4));
    lighter = budget;
  }
  CHECK(lighter.steps == 2);
}

TEST_CASE("two sources that pass through one place stay bounded, and recover") {
  const Stage stage = aisle(24).walk(kLeft, kRight, 1).walk(kRight, kLeft, 1);
  const Signal sources = soft_noise(2, 57600);
  const Signal extracted = stage.extracted(stage.rendered(sources));
  CHECK(peak_of(extracted) < 2 * peak_of(sources));
  CHECK(snr_db(sources.slice(48000, 9600), extracted.slice(48000, 9600)) > 25);
}

TEST_CASE("the paper's method follows one source from a table, and two as they go") {
  const ExtractionSettings papers{.method = Method::kPseudoInverse, .delay_ms = 20};
  Stage stage = Stage(hall(24), line_points(kLeft, kRight, 121)).walk(kLeft, {14, 8.45}, 0.05);
  stage.scene.motion = {400, 48, false};
  SUBCASE("one") {}
  SUBCASE("two") {
    stage.walk(kRight, {14, 7.55}, 0.05);
  }
  const Signal sources = soft_noise(stage.tracks.size(), 2400);
  CHECK(snr_db(sources, stage.extracted(stage.rendered(sources), papers)) > 12);
}

TEST_CASE(
    "in a small live room the loop stays bounded for ten minutes, and is no worse than open") {
  constexpr double kRate = 12000;
  const Vec3 from{3.2, 1.8, 1.3};
  const Vec3 to{3.2, 2.2, 1.3};
  Stage stage(test::studio(8, 3600, kRate), line_points(from, to, 21));
  stage.scene.motion = {600, 600};
  std::vector<Track::Point> to_and_fro;
  for (int leg = 0; leg <= 300; ++leg) to_and_fro.push_back({2.0 * leg, leg % 2 == 0 ? from : to});
  stage.walk(from, to, 2).tracks[0] = Track(to_and_fro);

  const Signal source = soft_noise(1, static_cast<std::size_t>(600 * kRate));
  const Signal microphones = stage.rendered(source);
  const Signal closed = stage.extracted(microphones);
  const auto minute = static_cast<std::size_t>(60 * kRate);
  const Signal open = stage.extracted(microphones.slice(0, minute), {.feedback = Feedback::kOff});
  const double open_db = snr_db(source.slice(0, minute - 1000), open);
  CHECK(peak_of(closed) < 2 * peak_of(source));
  for (std::size_t first = 0; first < source.frames(); first += minute) {
    CHECK(snr_db(source.slice(first, minute), closed.slice(first, minute)) > open_db + 3);
  }
}

TEST_CASE("reflections that pile up at 0 Hz do not lengthen the early part, or open the loop") {
  SimulatedRoom room = hall(24);
  room.size = {18, 14};
  room.reflection = 0.8;
  room.max_order = 6;
  const Stage stage = Stage(room, line_points(kLeft, kRight, 121)).walk(kLeft, {14, 8}, 0.5);
  const Signal source = soft_noise(1, 24000);
  CHECK(snr_db(source, stage.extracted(stage.rendered(source))) > 33);
}

TEST_CASE("a loop that is unstable where the direct sound is weak is regularised until it holds") {
  // Inverting the notch at 0 Hz boosts an echo that no early part can reach.
  Signal response(1, 20000);
  response[0][100] = 1;
  response[0][101] = -0.99F;
  response[0][19000] = 0.012F;
  Stage stage = aisle().walk(kLeft, kRight, 1);
  stage.scene.bank = memory_bank(48000, {kLeft, kRight}, {response, response});
  const std::string summary = Extractor(stage.scene, {}, {}).summary();
  INFO(summary);
  CHECK(summary.find("the loop is closed") != std::string::npos);
  CHECK(summary.find("the regularisation is raised") != std::string::npos);
}

TEST_CASE("a loop that cannot be made stable is left open") {
  // An echo that is louder than the direct sound, and too late for any early part to reach.
  Signal response(2, 20000);
  response[0][100] = response[1][110] = 1;
  response[0][19000] = response[1][19010] = 1.5F;
  Stage stage = aisle().walk(kLeft, kRight, 1);
  stage.scene.bank = memory_bank(48000, {kLeft, kRight}, {response, response});
  const std::string summary = Extractor(stage.scene, {}, {}).summary();
  CHECK(summary.ends_with("the loop is open (gain 1.50)"));
}

TEST_CASE("the guard opens a loop that runs away, and closes it when that is over") {
  LoopGuard guard({});
  const Signal microphones = white_noise(2, 128, 1);
  Signal remainder(2, 128);
  const auto play = [&](const Signal& reverberation, int blocks) {
    while (blocks-- > 0) guard.subtract(microphones, reverberation, remainder);
  };
  play(microphones, 10);
  CHECK(energy(remainder) == 0);
  play(white_noise(2, 128, 2, 10), 10);
  CHECK(guard.open());
  CHECK(snr_db(microphones, remainder) > 120);
  play(microphones, 375);
  CHECK_FALSE(guard.open());
  CHECK(energy(remainder) == 0);
  CHECK(guard.trips() == 1);
}

TEST_CASE("live, the engines do not allocate, outlast NaN, and report the positions used") {
  const Stage stage = aisle().walk(kLeft, kRight, 1).stand(kRight);
  const Pace pace{.deadline = true};
  Extractor extractor(stage.scene, {}, {.pace = pace, .measure_fit = true});
  Renderer renderer(stage.scene, {.pace = pace, .remove_lead_in = true});
  TrackTrajectory way = stage.trajectory();
  Signal microphones = white_noise(12, 128 * 200, 1);
  microphones[3][500] = std::numeric_limits<float>::quiet_NaN();
  Signal sources(2, 128);
  Signal feeds(12, 128);
  CHECK(test::allocations_in([&] {
          for (std::size_t frame = 0; frame < microphones.frames(); frame += 128) {
            const auto emitted = extractor.process(microphones.slice(frame, 128), sources, way);
            renderer.process(sources, emitted, extractor.used(), feeds);
          }
        }) == 0);
  CHECK(std::isfinite(energy(feeds)));
  CHECK(energy(feeds) > 0);
  CHECK(extractor.used().at(0, 100).y == static_cast<float>(way.at(0, 100).y));
}

TEST_CASE("a design that fails on the worker ends a file's pass, but not a performance") {
  const Stage stage = aisle(2).walk(kLeft, kRight, 1);
  const FilterMatrix matrix(2, white_noise(1, 128, 1));
  const Signal microphones = white_noise(2, 128, 2);
  Signal sources(1, 128);
  const auto play = [&](const Pace& pace) {
    std::atomic<int> designs = 0;
    const auto design = [&](std::span<const Vec3> /*places*/) {
      if (designs++ > 0) throw InputError("the bank has gone");
      return &matrix;
    };
    FollowingFilter filter(stage.scene, {.taps = 128}, design, pace);
    TrackTrajectory way = stage.trajectory();
    for (std::int64_t frame = 0; frame < 1280 || designs < 3; frame += 128) {
      filter.process(microphones, frame, way, sources);
      std::this_thread::yield();
    }
    return filter.late_jobs();
  };
  CHECK(play({.deadline = true}) > 0);
  CHECK(energy(sources) > 1);
  CHECK_THROWS_WITH_AS(play({}), "the bank has gone", InputError);
}

TEST_CASE("a design is late only if it was asked for in good time") {
  const Stage stage = aisle(2).walk(kLeft, kRight, 1);
  const FilterMatrix matrix(2, white_noise(1, 128, 1));
  const Signal microphones = white_noise(2, 128, 2);
  Signal sources(1, 128);
  std::atomic<bool> held = false;
  const auto design = [&](std::span<const Vec3> /*places*/) {
    held.wait(true);
    return &matrix;
  };
  FollowingFilter filter(stage.scene, {.taps = 128}, design, {.deadline = true});
  TrackTrajectory way = stage.trajectory();
  held = true;
  filter.process(microphones, 0, way, sources);
  CHECK(filter.late_jobs() == 0);
  for (std::int64_t frame = 128; frame < 4800; frame += 128)
    filter.process(microphones, frame, way, sources);
  CHECK(filter.late_jobs() > 0);
  held = false;
  held.notify_one();
}

TEST_CASE("a large bank takes under half the memory, and sounds the same to 55 dB") {
  SimulatedRoom room = hall(12);
  room.reflection = 0.7;
  room.max_order = 10;
  room.taps = 48000;
  Stage stage = Stage(room, line_points(kLeft, kRight, 101)).walk(kLeft, kLeft, 1);
  const auto& bank = stage.scene.bank;
  const MovingBank moving(bank, survey_bank(*bank, {}), {1280, 1280}, 1, {}, {});
  CHECK(moving.late()->shape().bytes() < 0.5 * 101 * 12 * 48000 * sizeof(float));
  const Signal source = white_noise(1, 4800, 1);
  CHECK(snr_db(convolve(source, {bank->response(0)}), stage.rendered(source)) > 55);
}

TEST_CASE("a bank that will not fit in memory is refused at once, with its size") {
  SimulatedRoom room = hall(64);
  room.taps = 480000;
  const Stage stage = Stage(room, grid_points({12, 2}, {20, 18}, 300, 300)).walk(kLeft, kRight, 1);
  CHECK_THROWS_AS(Extractor(stage.scene, {}, {}), InputError);
  CHECK_THROWS_WITH_AS(Renderer(stage.scene, {}), doctest::Contains("TB of memory"), InputError);
}

}  // namespace roomwire
