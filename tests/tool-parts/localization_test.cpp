#include <doctest/doctest.h>

#include <cmath>

#include "room-tool/localization/model.hpp"

namespace roomwire {
namespace {

using doctest::Approx;

TEST_CASE("the localization model gives the directions of its paper's arrays") {
  struct Case {
    std::size_t count;
    double azimuth;
    Vec3 seat;
    double heard;
  };
  for (const Case& known : std::vector<Case>{{8, 15, {}, -0.1},
                                             {12, 15, {}, 11.7},
                                             {24, 10, {}, 12.4},
                                             {36, 5, {}, 4.7},
                                             {8, 10, {0, 0.5}, 34.4},
                                             {24, -10, {0, 0.5}, -12.4}}) {
    const Vec3 source = known.seat + 3 * direction(known.azimuth);
    CHECK(std::abs(predict_direction({}, ring_array(known.count, 2), source, known.seat).value() -
                   known.heard) < 0.1);
  }
  // The conventional model, by the double sum of the paper's equation 9.
  CHECK(predict_direction({.alpha = 0}, ring_array(8, 2), 3 * direction(15), {}).value() ==
        Approx(-22.87635));
  CHECK_FALSE(predict_direction({}, ring_array(8, 2), {1, 0}, {}));
}

}  // namespace
}  // namespace roomwire
