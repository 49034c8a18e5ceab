#include <doctest/doctest.h>

#include "dsp/generators.hpp"
#include "dsp/spectrum.hpp"
#include "realtime/spsc_queue.hpp"
#include "tests/support/allocations.hpp"

namespace roomwire {

TEST_CASE("an error of a tenth is an SNR of 20 dB") {
  const Signal wanted = white_noise(3, 100, 1);
  Signal got = wanted;
  add(wanted, got, 0.1F);
  CHECK(snr_db(wanted, got) == doctest::Approx(20));
}

TEST_CASE("convolve multiplies polynomials") {
  const auto product = convolve(std::vector{1.0F, 2.0F}, std::vector{3.0F, 0.0F, 1.0F});
  const std::vector wanted{3.0F, 6.0F, 1.0F, 2.0F};
  REQUIRE(product.size() == wanted.size());
  for (std::size_t n = 0; n < wanted.size(); ++n) CHECK(product[n] == doctest::Approx(wanted[n]));
}

TEST_CASE("a queue keeps its order and refuses more than its capacity") {
  SpscQueue<int> queue(2);
  for (const int value : {7, 8}) {
    *queue.vacancy() = value;
    queue.push();
  }
  CHECK(queue.vacancy() == nullptr);
  CHECK(*queue.front() == 7);
  queue.pop();
  CHECK(*queue.front() == 8);
  queue.pop();
  CHECK(queue.front() == nullptr);
}

TEST_CASE("the allocation counter sees an allocation") {
  CHECK(test::allocations_in([] { white_noise(1, 8, 1); }) == 1);
  CHECK(test::allocations_in([] { decibels(2); }) == 0);
}

}  // namespace roomwire
