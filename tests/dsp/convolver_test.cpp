#include "dsp/convolver.hpp"

#include <doctest/doctest.h>

#include <functional>
#include <numbers>
#include <random>

#include "dsp/filter_switch.hpp"
#include "dsp/generators.hpp"
#include "dsp/spectrum.hpp"
#include "tests/support/allocations.hpp"

namespace roomwire {
namespace {

FilterMatrix random_matrix(std::size_t inputs, std::size_t outputs, std::size_t taps) {
  FilterMatrix matrix;
  for (unsigned input = 0; input < inputs; ++input) {
    matrix.push_back(white_noise(outputs, taps, 100 + input));
  }
  return matrix;
}

/// The definition, skipping silent input so that long filters stay quick.
Signal direct(ConstView inputs, const FilterMatrix& matrix) {
  Signal outputs(matrix.front().channels(), inputs.frames());
  for (std::size_t input = 0; input < inputs.channels(); ++input) {
    for (std::size_t frame = 0; frame < inputs.frames(); ++frame) {
      if (inputs[input][frame] == 0) continue;
      const std::size_t taps = std::min(matrix[input].frames(), inputs.frames() - frame);
      add(matrix[input].slice(0, taps), outputs.slice(frame, taps), inputs[input][frame]);
    }
  }
  return outputs;
}

Signal play(Convolver& convolver, ConstView inputs, std::size_t block) {
  Signal outputs(convolver.filters().shape().outputs, inputs.frames());
  for (std::size_t frame = 0; frame < inputs.frames(); frame += block) {
    convolver.process(inputs.slice(frame, block), outputs.slice(frame, block));
  }
  return outputs;
}

std::shared_ptr<FilterSet> set_of(const FilterMatrix& matrix, const Partitioning& partitioning,
                                  FilterSet::Precision precision = FilterSet::Precision::kFloat) {
  auto filters = std::make_shared<FilterSet>(
      FilterSet::Shape{partitioning, matrix.size(), matrix.front().channels(), precision});
  for (std::size_t filter = 0; filter < matrix.size(); ++filter)
    filters->set(filter, matrix[filter]);
  return filters;
}

/// Small enough to follow by hand: 3 x 16 and 3 x 64 on the audio thread, 3 x 128 on a worker.
const Partitioning kThreeLevels{.levels = {{16, 3, 0}, {64, 3, 48}, {128, 3, 240, true}}};
constexpr std::size_t kThreeLevelTaps = 624;
const Pace kTinyPace{.block = 16};

void on_each_instruction_set(const std::function<void()>& check) {
  for (const std::string& name : instruction_sets()) {
    CAPTURE(name);
    REQUIRE(use_instruction_set(name));
    check();
  }
  use_instruction_set(instruction_sets().front());
}

}  // namespace

TEST_CASE("the fast transform agrees with KissFFT, and inverts") {
  on_each_instruction_set([] {
    for (std::size_t size = 32; size <= 32768; size *= 2) {
      CAPTURE(size);
      const FastFft& fft = FastFft::of_size(size);
      const Signal samples = white_noise(1, size, 1);
      Signal spectrum = samples;
      fft.forward(spectrum[0]);
      // Its bins are the odd ones of a DFT of twice the size.
      const Spectrum kiss = spectrum_of(samples[0], 2 * size);
      Signal wanted(1, size);
      for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
        const auto value = kiss[std::lround(std::abs(fft.angle(bin)) * size / std::numbers::pi)];
        set_bin(wanted[0], bin, fft.angle(bin) > 0 ? std::conj(value) : value);
      }
      CHECK(snr_db(wanted, spectrum) > 120);

      fft.inverse(spectrum[0]);
      Signal restored(1, size);
      add(spectrum, restored, 1.0F / static_cast<float>(fft.bins()));
      CHECK(snr_db(samples, restored) > 120);
    }
  });
}

TEST_CASE("every tap of every level comes out at its own time") {
  const Signal input = white_noise(1, 1024, 1);
  for (std::size_t tap = 0; tap < kThreeLevelTaps; ++tap) {
    FilterMatrix matrix{Signal(1, kThreeLevelTaps)};
    matrix[0][0][tap] = 1;
    Convolver convolver(set_of(matrix, kThreeLevels), {}, kTinyPace);
    CAPTURE(tap);
    REQUIRE(snr_db(direct(input, matrix), play(convolver, input, 16)) > 120);
  }
}

TEST_CASE("impulses at each edge of a planned partition, and at the last tap, are exact") {
  const Pace pace{.block = 128};
  const Partitioning plan = plan_partitions({24, 5, 48000}, pace);
  REQUIRE(plan.levels.back().background);
  FilterMatrix matrix{Signal(1, 48000)};
  matrix[0][0].back() = 1;
  Signal input(1, 128 * 700);
  for (const auto& level : plan.levels) {
    for (std::size_t partition = 0; partition < level.partitions; ++partition) {
      const std::size_t edge = level.first_tap + partition * level.size;
      matrix[0][0][edge] = 1;
      if (edge > 0) matrix[0][0][edge - 1] = -0.5F;
    }
    input[0][level.size - 1] = 1;
    input[0][level.size] = 0.25F;
  }
  Convolver convolver(set_of(matrix, plan), {}, pace);
  CHECK(snr_db(direct(input, matrix), play(convolver, input, pace.block)) > 120);
}

TEST_CASE("random shapes equal direct convolution") {
  std::mt19937 random(5);
  for (unsigned trial = 0; trial < 30; ++trial) {
    const Pace pace{.block = std::size_t{16} << random() % 5, .burst = 256 * (random() % 2)};
    const std::size_t outputs = trial == 0 ? 70 : 1 + random() % 7;
    const auto matrix = random_matrix(1 + random() % 4, outputs, 1 + random() % 3000);
    const Signal input = white_noise(matrix.size(), 4096, trial);
    const Signal wanted = direct(input, matrix);
    Convolver floats(matrix, pace, FilterSet::Precision::kFloat);
    Convolver usual(matrix, pace);
    CAPTURE(trial);
    CHECK(snr_db(wanted, play(floats, input, pace.block)) > 110);
    CHECK(snr_db(wanted, play(usual, input, pace.block)) > 83);
  }
}

TEST_CASE("plans cover every tap, and every job can be in time") {
  std::mt19937 random(6);
  for (int trial = 0; trial < 200; ++trial) {
    const Pace pace{.block = std::size_t{16} << random() % 9, .burst = 1024 * (random() % 2)};
    const Workload workload{1 + random() % 64, 1 + random() % 64, 1 + random() % 200'000,
                            pace.block * (random() % 9), 240.0 * (random() % 2)};
    std::size_t covered = 0;
    for (const auto& level : plan_partitions(workload, pace).levels) {
      REQUIRE(level.first_tap == covered);
      REQUIRE(workload.delay + covered + pace.block >= (level.background ? 2 : 1) * level.size);
      REQUIRE((!level.background || level.size >= 2 * pace.burst));
      covered += level.size * level.partitions;
    }
    REQUIRE(covered >= workload.taps);
  }
}

TEST_CASE("the longest partitions of a heavy load go to several workers, and sound the same") {
  const Pace pace{.block = 128};
  const Partitioning plan = plan_partitions({24, 64, 20000, 0, 2000}, pace);
  const std::size_t longest = plan.levels.back().size;
  CHECK(std::ranges::count(plan.levels, longest, &Partitioning::Level::size) > 1);
  const FilterMatrix matrix = random_matrix(1, 2, 20000);
  const Signal input = resized(white_noise(1, 300, 1), 128 * 200);
  Convolver convolver(set_of(matrix, plan), {}, pace);
  CHECK(snr_db(direct(input, matrix), play(convolver, input, pace.block)) > 110);
}

TEST_CASE("a sliding dot product of any length equals its definition, on each instruction set") {
  const Signal input = white_noise(1, 500, 1);
  const Signal taps = white_noise(1, 33, 2);
  on_each_instruction_set([&] {
    for (const std::size_t frames : {1, 15, 32, 176, 468}) {
      Signal wanted(1, frames);
      for (std::size_t tap = 0; tap < taps.frames(); ++tap)
        add(input.slice(tap, frames), wanted, taps[0][tap]);
      Signal got(1, frames);
      sliding_dot(input[0], taps[0], got[0]);
      CHECK(snr_db(wanted, got) > 120);
    }
  });
}

TEST_CASE("each instruction set, scalar included, gives the same sound in both precisions") {
  const FilterMatrix matrix = random_matrix(3, 5, kThreeLevelTaps);
  const Signal input = white_noise(3, 2048, 2);
  const Signal wanted = direct(input, matrix);
  on_each_instruction_set([&] {
    Convolver exact(set_of(matrix, kThreeLevels), {3}, kTinyPace);
    CHECK(snr_db(wanted, play(exact, input, 16)) > 115);
    Convolver compact(set_of(matrix, kThreeLevels, FilterSet::Precision::kCompact), {3}, kTinyPace);
    CHECK(snr_db(wanted, play(compact, input, 16)) > 85);
  });
}

TEST_CASE("a tapered filter is as exact as its bits promise, on each instruction set") {
  using Taper = FilterSet::Taper;
  const Partitioning plan{.levels = {{128, 12, 0}}};
  const Signal input = white_noise(1, 4096, 2);
  on_each_instruction_set([&] {
    for (const auto& [first, error_db] :
         {std::pair{0U, -85.0}, {512U, Taper::kEightBitsDb}, {1024U, Taper::kFourBitsDb}}) {
      FilterMatrix matrix{Signal(7, 1536)};
      copy(white_noise(7, 512, 1), matrix[0].slice(first, 512));
      auto filters = std::make_shared<FilterSet>(
          FilterSet::Shape{plan, 1, 7, FilterSet::Precision::kCompact, {400, 1024}});
      filters->set(0, matrix[0]);
      Convolver convolver(filters, {}, {.block = 128});
      CHECK(snr_db(direct(input, matrix), play(convolver, input, 128)) > -error_db);
      CHECK(filters->shape().bytes() < 0.62 * 7 * 1536 * sizeof(float));
    }
  });
}

TEST_CASE("a piece rings out through the filter that it was fed to") {
  const FilterMatrix matrix = random_matrix(6, 2, kThreeLevelTaps);
  const Signal source = white_noise(1, 2048, 3);
  Convolver convolver(set_of(matrix, kThreeLevels), {6}, kTinyPace);
  Signal pieces(6, source.frames());
  Signal got(2, source.frames());
  std::mt19937 random(7);
  for (std::size_t frame = 0; frame < source.frames(); frame += 16) {
    const std::size_t filter = random() % 6;
    copy(source.slice(frame, 16), pieces.slice(frame, 16).channel_range(filter, 1));
    convolver.feed(filter, source.slice(frame, 16)[0]);
    convolver.add_to(got.slice(frame, 16));
  }
  CHECK(snr_db(direct(pieces, matrix), got) > 115);
}

TEST_CASE("a switch plays the whole past through whichever matrix is asked for") {
  const FilterMatrix both = random_matrix(4, 3, 100);
  const auto filters = set_of(both, uniform_partitions(100, 16));
  const Signal input = white_noise(2, 512, 4);
  const std::array wanted{direct(input, {both[0], both[1]}), direct(input, {both[2], both[3]})};
  FilterSwitch filter_switch(*filters, 2);
  for (std::size_t frame = 0; frame < input.frames(); frame += 16) {
    filter_switch.push(input.slice(frame, 16));
    const std::size_t matrix = frame / 48 % 2;
    REQUIRE(snr_db(wanted[matrix].slice(frame, 16), filter_switch.through(matrix)) > 110);
  }
}

TEST_CASE("with a deadline, a worker that cannot keep up is counted and never waited for") {
  // At this rate a block lasts no time at all, and the worker's job takes thousands of blocks.
  const Pace pace{.block = 16, .sample_rate = 1e12, .deadline = true};
  const Partitioning plan{.levels = {{16, 3, 0}, {32, 20000, 48, true}}};
  const FilterMatrix matrix = random_matrix(1, 2, 48 + 32 * 20000);
  Convolver convolver(set_of(matrix, plan), {}, pace);
  const Signal output = play(convolver, white_noise(1, 16 * 20000, 5), 16);
  CHECK(convolver.late_jobs() > 0);
  CHECK(std::isfinite(energy(output)));
}

TEST_CASE("with a deadline and workers that keep up, the sound is exact") {
  // At this rate the audio thread may wait minutes for a job.
  const Pace pace{.block = 16, .sample_rate = 0.01, .deadline = true};
  const Partitioning plan{.levels = {{16, 3, 0}, {32, 2, 48, true}, {64, 8, 112, true}}};
  const FilterMatrix matrix = random_matrix(2, 3, kThreeLevelTaps);
  Convolver convolver(set_of(matrix, plan), {2}, pace);
  const Signal input = white_noise(2, 1024, 8);
  CHECK(snr_db(direct(input, matrix), play(convolver, input, 16)) > 110);
  CHECK(convolver.late_jobs() == 0);
}

TEST_CASE("a worker that sleeps by the clock is woken when blocks come early") {
  // At this rate the worker expects a job every ten minutes.
  const Pace pace{.block = 16, .sample_rate = 0.2, .deadline = true};
  const FilterMatrix matrix = random_matrix(1, 2, kThreeLevelTaps);
  Convolver convolver(set_of(matrix, kThreeLevels), {}, pace);
  const Signal input = white_noise(1, 1024, 7);
  CHECK(snr_db(direct(input, matrix), play(convolver, input, 16)) > 110);
  CHECK(convolver.late_jobs() == 0);
}

TEST_CASE("the convolver does not allocate on the audio thread") {
  Convolver convolver(set_of(random_matrix(2, 3, kThreeLevelTaps), kThreeLevels), {2}, kTinyPace);
  const Signal input = white_noise(2, 16, 6);
  Signal output(3, 16);
  CHECK(test::allocations_in([&] {
          for (int block = 0; block < 200; ++block) convolver.process(input, output);
        }) == 0);
}

}  // namespace roomwire
