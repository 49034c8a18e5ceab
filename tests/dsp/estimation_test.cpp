#include <doctest/doctest.h>

#include "dsp/fir_fit.hpp"
#include "dsp/generators.hpp"
#include "dsp/swapping_convolver.hpp"
#include "realtime/background_job.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kSwapBlock = 128;

FilterMatrix random_matrix(std::size_t inputs, std::size_t outputs, std::size_t taps,
                           unsigned seed) {
  FilterMatrix matrix;
  while (matrix.size() < inputs) matrix.push_back(white_noise(outputs, taps, seed++, 0.05F));
  return matrix;
}

Signal play(SwappingConvolver& convolver, ConstView inputs, std::size_t outputs) {
  Signal played(outputs, inputs.frames());
  for (std::size_t at = 0; at < inputs.frames(); at += kSwapBlock) {
    convolver.process(inputs.slice(at, kSwapBlock), played.slice(at, kSwapBlock),
                      static_cast<std::int64_t>(at));
  }
  return played;
}

TEST_CASE("a fit finds the filters of inputs that are alike") {
  const FilterMatrix truth = random_matrix(2, 3, 200, 1);
  Signal inputs = white_noise(2, 9000, 7);
  const Signal first = resized(inputs.view().channel_range(0, 1), 8990);
  add(first, inputs.view().channel_range(1, 1).slice(10, 8990), 2);

  FirFit fit(2, 3, 200);
  fit.add(inputs, convolve(inputs, truth));
  const FilterMatrix found = fit.solve({}, 60);
  CHECK(snr_db(truth[0], found[0]) > 70);
  CHECK(snr_db(truth[1], found[1]) > 70);
}

TEST_CASE("a fit's prior holds taps and frequencies at zero") {
  const Signal input = white_noise(1, 4000, 3);
  FirFit fit(1, 1, 64);
  fit.add(input, convolve(input, random_matrix(1, 1, 64, 2)));

  FirFit::Prior prior{.envelope = Signal(1, 64)};
  std::ranges::fill(prior.envelope[0].subspan(20), 1.0F);
  const Signal late = fit.solve(prior, 20).front();
  CHECK(energy(late.slice(0, 20)) == 0);

  prior.load = Signal(1, fit.fft().bins());
  std::ranges::fill(prior.load[0], static_cast<float>(9 * energy(input)));
  CHECK(decibels(energy(fit.solve(prior, 20).front()) / energy(late)) ==
        doctest::Approx(-20).epsilon(0.03));
}

TEST_CASE("a swap between equal filters cannot be heard") {
  const FilterMatrix matrix = random_matrix(2, 3, 5000, 1);
  const Signal inputs = white_noise(2, 300 * kSwapBlock, 5);
  const SwappingConvolver::Shape shape{2, 3, 5000, 1000};
  SwappingConvolver steady(shape, matrix, {});
  SwappingConvolver swapped(shape, matrix, {});
  REQUIRE(swapped.stage(matrix, 9001));
  CHECK(snr_db(play(steady, inputs, 3), play(swapped, inputs, 3)) > 110);
  CHECK(swapped.swaps() == 1);
}

TEST_CASE("a swap begins at its frame, and frees its slot when the old filters have rung out") {
  const FilterMatrix before = random_matrix(1, 2, 300, 1);
  const FilterMatrix after = random_matrix(1, 2, 300, 2);
  const Signal input = white_noise(1, 100 * kSwapBlock, 5);
  SwappingConvolver convolver({1, 2, 300, 500, 2}, before, {});
  REQUIRE(convolver.stage(after, 1001));
  CHECK_FALSE(convolver.stage(before));

  const Signal played = play(convolver, input, 2);
  CHECK(snr_db(convolve(input, before).slice(0, 1002), played.slice(0, 1002)) > 100);
  CHECK(snr_db(convolve(input, before).slice(1002, 200), played.slice(1002, 200)) < 40);
  CHECK(snr_db(convolve(input, after).slice(1801, 5000), played.slice(1801, 5000)) > 100);
  CHECK(convolver.can_stage());
}

TEST_CASE("a convolver that has rested in silence plays on as if it had not") {
  const FilterMatrix matrix = random_matrix(1, 2, 300, 1);
  const std::size_t burst = 10 * kSwapBlock;
  const Signal noise = white_noise(1, burst, 5);
  Signal input(1, 30 * burst);
  add(noise, input.slice(0, burst), 1);
  add(noise, input.slice(25 * burst + 7, burst), 1);

  SwappingConvolver convolver({1, 2, 300, 500, 2}, matrix, {});
  const Signal played = play(convolver, input, 2);
  CHECK(snr_db(convolve(input, matrix).slice(0, input.frames()), played) > 100);
}

TEST_CASE("background work is taken once, and not before it is due") {
  int runs = 0;
  BackgroundJob job({}, [&] { ++runs; });
  job.start(1000);
  CHECK_FALSE(job.finished(999));
  CHECK(job.finished(1000));
  CHECK_FALSE(job.finished(1001));
  CHECK(runs == 1);
}

}  // namespace
}  // namespace roomwire
