#include "room/image_model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "dsp/fractional_delay.hpp"
#include "files/input_error.hpp"
#include "room/stored_bank.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kMostImages = 10'000'000;
/// A point source has no finite level at no distance.
constexpr double kLeastDistance = 0.01;

/// A copy of the room along one axis.
struct Cell {
  double mirror;
  double offset;
  std::size_t bounces;
  /// The least distance from the room itself.
  double gap;
};

/// The nearest first.
std::vector<Cell> cells_along(double side, std::size_t max_order) {
  std::vector<Cell> cells{{1, 0, 0, 0}};
  for (std::size_t bounces = 1; side > 0 && bounces <= max_order; ++bounces) {
    const auto count = static_cast<double>(bounces);
    for (const double cell : {-count, count}) {
      const bool mirrored = bounces % 2 == 1;
      cells.push_back({mirrored ? -1.0 : 1.0, (mirrored ? cell + 1 : cell) * side, bounces,
                       (count - 1) * side});
    }
  }
  return cells;
}

/// The corners of the box round some points.
std::vector<Vec3> corners_of(const std::vector<Vec3>& points) {
  const auto [least, most] = bounds_of(points);
  return grid_points(least, most, 2, 2, 2);
}

std::size_t taps_for(const SimulatedRoom& room, const std::vector<Image>& images,
                     const std::vector<Vec3>& positions) {
  if (room.taps > 0) return room.taps;
  const std::vector<Vec3> sources = corners_of(positions);
  const std::vector<Vec3> microphones = corners_of(positions_of(room.microphones));
  double longest = 0;
  for (const Image& image : images) {
    for (const Vec3 source : sources) {
      for (const Vec3 microphone : microphones)
        longest = std::max(longest, distance(image.of(source), microphone));
    }
  }
  return static_cast<std::size_t>(longest / room.speed_of_sound * room.sample_rate) + kSincReach +
         1;
}

class ImageBank : public StoredBank {
 public:
  ImageBank(const SimulatedRoom& room, std::vector<Vec3> positions)
      : room_(room), images_(images_of(room)) {
    const std::size_t taps = taps_for(room, images_, positions);
    set_shape({"the simulated bank", room.sample_rate, room.microphones.size(), taps,
               std::move(positions), positions_of(room.microphones)});
  }

  Signal response(std::size_t position) const override {
    const Vec3 source = shape().positions.at(position);
    Signal result(shape().channels, shape().taps);
    for (std::size_t channel = 0; channel < result.channels(); ++channel) {
      for (const Image& image : images_) {
        const Path path = path_of(room_, image, source, room_.microphones[channel]);
        add_impulse(result[channel], path.delay, static_cast<float>(path.gain));
      }
    }
    require_sound(result, position,
                  "no path reaches a microphone; raise taps, or turn the microphones");
    return result;
  }

 private:
  bool identify(Hasher& origin) const override {
    // Raise the version with any change to the samples that come out.
    origin.text("image model 1")
        .number(room_.reflection)
        .integer(room_.max_order)
        .number(room_.speed_of_sound);
    hash_place(origin, room_.size);
    for (const Microphone& microphone : room_.microphones) {
      hash_place(origin, microphone.position);
      hash_place(origin, microphone.facing);
      origin.integer(static_cast<std::uint64_t>(microphone.pattern));
    }
    return true;
  }

  SimulatedRoom room_;
  std::vector<Image> images_;
};

}  // namespace

bool SimulatedRoom::contains(Vec3 place) const {
  const auto within = [](double at, double side) { return at >= -1e-9 && at <= side + 1e-9; };
  return within(place.x, size.x) && within(place.y, size.y) &&
         (size.z == 0 || within(place.z, size.z));
}

std::vector<Image> images_of(const SimulatedRoom& room) {
  const std::size_t order = room.reflection == 0 ? 0 : room.max_order;
  const double range = room.taps == 0 ? std::numeric_limits<double>::infinity()
                                      : static_cast<double>(room.taps + kSincReach) /
                                            room.sample_rate * room.speed_of_sound;
  std::vector<double> gains{1};
  while (gains.size() <= order) gains.push_back(gains.back() * room.reflection);
  const std::vector<Cell> along_y = cells_along(room.size.y, order);
  const std::vector<Cell> along_z = cells_along(room.size.z, order);
  std::vector<Image> images;
  for (const Cell& x : cells_along(room.size.x, order)) {
    for (const Cell& y : along_y) {
      for (const Cell& z : along_z) {
        const std::size_t bounces = x.bounces + y.bounces + z.bounces;
        if (bounces > order || length({x.gap, y.gap, z.gap}) > range) break;
        images.push_back(
            {{x.mirror, y.mirror, z.mirror}, {x.offset, y.offset, z.offset}, gains[bounces]});
      }
      if (images.size() > kMostImages) {
        throw InputError(fmt::format(
            "the simulated room has more than {} image sources; lower max_order or taps",
            kMostImages));
      }
    }
  }
  return images;
}

Path path_of(const SimulatedRoom& room, const Image& image, Vec3 source,
             const Microphone& microphone) {
  const Vec3 towards = image.of(source) - microphone.position;
  const double metres = length(towards);
  const double nearness = 1 / std::max(metres, kLeastDistance);
  return {metres * (room.sample_rate / room.speed_of_sound),
          microphone.gain(nearness * towards) * image.gain * nearness * (std::numbers::inv_pi / 4)};
}

std::shared_ptr<const Bank> simulated_bank(const SimulatedRoom& room, std::vector<Vec3> positions) {
  if (room.microphones.empty() || positions.empty()) {
    throw InputError("a simulated bank needs at least one microphone and one position");
  }
  return std::make_shared<ImageBank>(room, std::move(positions));
}

}  // namespace roomwire
