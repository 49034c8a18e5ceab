// The other tests' sounds have little above 6 kHz, where an error would hide under the bass.
#include <doctest/doctest.h>

#include "room/moving_source.hpp"
#include "tests/field/scenes.hpp"
#include "tests/support/treble.hpp"

namespace roomwire {
namespace {

using test::treble;

double carried_db(const test::Stage& stage, ConstView microphones) {
  return snr_db(microphones, stage.rendered(stage.extracted(microphones)));
}

}  // namespace

TEST_CASE("treble: two players who stand in a live room") {
  const std::vector<Vec3> seats{{4, 2, 1.3}, {3.7, 3, 1.3}};
  const auto stage = test::Stage(test::studio(12, 2400), seats).stand(seats[0]).stand(seats[1]);
  CHECK(carried_db(stage, stage.rendered(treble(2, 12000))) > 55);
}

TEST_CASE("treble: a walker, with the true Doppler shift") {
  const SimulatedRoom room = test::hall();
  test::Stage stage(room, line_points({14, 8.25}, {14, 7.75}, 61));
  stage.walk({14, 8.25}, {14, 7.75}, 0.5);
  const Signal source = treble(1, 24000);
  Signal microphones(room.microphones.size(), source.frames() + stage.scene.bank->shape().taps);
  add_moving_source(room, *stage.tracks[0], source[0], microphones);
  CHECK(snr_db(microphones, stage.rendered(source)) > 26);
  CHECK(carried_db(stage, microphones) > 26);
}

}  // namespace roomwire
