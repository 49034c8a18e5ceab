#include <doctest/doctest.h>

#include <map>
#include <random>

#include "files/input_error.hpp"
#include "room/position_index.hpp"
#include "room/track.hpp"
#include "tests/support/allocations.hpp"

namespace roomwire {
namespace {

using doctest::Approx;
using doctest::Contains;
using Weights = std::map<std::size_t, double>;

Weights weights_at(const PositionIndex& index, Vec3 place) {
  Weights weights;
  for (const Blend::Part part : index.blend(place)) weights[part.position] = part.weight;
  return weights;
}

double difference(Weights a, const Weights& b) {
  for (const auto& [position, weight] : b) a[position] -= weight;
  double sum = 0;
  for (const auto& [position, weight] : a) sum += std::abs(weight);
  return sum;
}

std::vector<Vec3> jittered(std::vector<Vec3> points, double most, bool level = false) {
  std::mt19937 random(1);
  const auto shift = [&] { return most * (static_cast<double>(random() % 2001) / 1000 - 1); };
  for (Vec3& point : points) point = point + Vec3{shift(), shift(), level ? 0 : shift()};
  return points;
}

TEST_CASE("weights are linear along a line, also beside it and beyond its ends") {
  const PositionIndex index(line_points({14, 10}, {14, 6}, 481));
  const double y = 10 - 100.25 / 120;
  for (const Vec3 place : {Vec3{14, y}, Vec3{15, y, 1.5}}) {
    CHECK(difference(weights_at(index, place), {{100, 0.75}, {101, 0.25}}) < 1e-5);
  }
  CHECK(weights_at(index, {13, 12}) == Weights{{0, 1}});
  CHECK(weights_at(index, {14, 10 - 100.0005 / 120}) == Weights{{100, 1}});
  CHECK(index.spacing() == Approx(1.0 / 120));
  CHECK_FALSE(index.outside({14.05, 8}));
  CHECK(index.outside({14.3, 8}));
}

TEST_CASE("weights are multilinear in a grid, whose cells need not be square") {
  const PositionIndex plane(grid_points({}, {1, 1}, 51, 3));
  CHECK(difference(weights_at(plane, {0.025, 0.1, 2}),
                   {{1, 0.6}, {2, 0.2}, {52, 0.15}, {53, 0.05}}) < 1e-5);
  CHECK(difference(weights_at(plane, {-1, 0.1}), {{0, 0.8}, {51, 0.2}}) < 1e-5);
  CHECK_FALSE(plane.outside({0.5, 0.25}));
  const PositionIndex box(grid_points({}, {2, 2, 2}, 3, 3, 3));
  const Weights weights = weights_at(box, {0.5, 0.25, 0.9});
  CHECK(weights.size() == 8);
  CHECK(weights.at(13) == Approx(0.5 * 0.25 * 0.9));
}

TEST_CASE("a ring blends neighbours, and never its far side") {
  const PositionIndex index(circle_points({}, 2, 72));
  for (const double radius : {1.7, 2.0, 2.5}) {
    CHECK(difference(weights_at(index, radius * direction(2.5)), {{0, 0.5}, {1, 0.5}}) < 1e-4);
  }
}

TEST_CASE("on any bank, weights are continuous, local, and exact at the positions") {
  const std::vector<std::vector<Vec3>> banks{
      jittered(line_points({}, {1, 1, 1}, 18), 0.005),
      circle_points({0.5, 0.5}, 0.5, 31),
      jittered(grid_points({}, {1, 1}, 11, 11), 0.015),
      jittered(grid_points({}, {1, 1, 1}, 6, 6, 6), 0.03),
      jittered(std::vector<Vec3>(60, {0.5, 0.5}), 0.5, true),
      jittered(std::vector<Vec3>(100, {0.5, 0.5, 0.5}), 0.5)};
  for (std::size_t bank = 0; bank < banks.size(); ++bank) {
    CAPTURE(bank);
    const std::vector<Vec3>& points = banks[bank];
    const PositionIndex index(points);
    for (std::size_t position = 0; position < points.size(); ++position) {
      REQUIRE(weights_at(index, points[position]) == Weights{{position, 1}});
    }
    const std::vector<Vec3> walk = line_points({-0.2, -0.1, -0.05}, {1.2, 1.05, 1.1}, 20000);
    Weights last = weights_at(index, walk[0]);
    double largest_step = 0;
    for (const Vec3 place : walk) {
      const Weights weights = weights_at(index, place);
      largest_step = std::max(largest_step, difference(weights, last));
      last = weights;
      Vec3 mean;
      for (const auto& [position, weight] : weights) mean = mean + weight * points[position];
      REQUIRE(difference(weights, {}) == Approx(1));
      REQUIRE(distance(mean, place) <
              distance(points[index.nearest(place)], place) + index.spacing());
    }
    CHECK(largest_step < 0.05);
    CHECK(test::allocations_in([&] { index.blend(walk[7000]); }) == 0);
  }
}

TEST_CASE("one position, repeated positions and absurd places all have an answer") {
  const PositionIndex single({{1, 2, 3}});
  CHECK(weights_at(single, {5, 5}) == Weights{{0, 1}});
  CHECK(single.spacing() == 0);
  const PositionIndex repeated({{1, 0}, {1, 0}, {2, 0}});
  CHECK(weights_at(repeated, {1.5, 0}) == Weights{{0, 0.5}, {2, 0.5}});
  for (const double x : {std::nan(""), 1e300}) {
    CHECK(repeated.blend({x, 0}).count == 1);
    CHECK(repeated.outside({x, 0}));
  }
}

TEST_CASE("the nearest position does not chatter at a boundary") {
  const PositionIndex index(line_points({}, {1, 0}, 2));
  CHECK(index.nearest({0.55, 0}) == 1);
  CHECK(index.nearest({0.55, 0}, 0) == 0);
  CHECK(index.nearest({0.45, 0}, 1) == 1);
  CHECK(index.nearest({0.65, 3}, 0) == 1);
}

TEST_CASE("a track is straight between its points and still beyond its ends") {
  const Track track = parse_track("Y;Time (ms);X\n0;1000;2\n4;3000;2\n", "t.csv");
  CHECK(track.at(-5) == Vec3{2, 0});
  CHECK(track.at(1.5) == Vec3{2, 1});
  CHECK(track.at(9) == Vec3{2, 4});
  TrackTrajectory trajectory({{"fixed", {7, 7}}, {"moving", {}, true}}, {std::nullopt, track},
                             {.hop = 200}, 48000);
  CHECK(trajectory.at(0, -3) == Vec3{7, 7});
  CHECK(trajectory.at(1, 480).y == Approx(2));
  CHECK_THROWS_WITH_AS(parse_track("t,x,y\n1,0,0\n0.5,0,0\n", "t.csv"),
                       Contains("t.csv:3: time goes back"), InputError);
  CHECK_THROWS_WITH_AS(parse_track("t,x,y\n1700000000,0,0\n", "t.csv"),
                       Contains("looks like a date"), InputError);
  CHECK_THROWS_WITH_AS(parse_track("t,x,y\n0,14000,0\n", "t.csv"), Contains("give metres"),
                       InputError);
}

}  // namespace
}  // namespace roomwire
