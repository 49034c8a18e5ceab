#include "room/image_model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <mutex>

#include "dsp/fractional_delay.hpp"
#include "files/input_error.hpp"
#include "files/resources.hpp"
#include "room/stored_bank.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kMostImages = 10'000'000;
constexpr double kSecondsPerPath = 15e-9;
constexpr double kSlowSeconds = 0.02;
constexpr double kMostKeptBytes = 100e6;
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

/// Calls visit(x, y, z) for each copy of the room that can be heard within its taps.
void visit_cells(const SimulatedRoom& room, auto visit) {
  const std::size_t order = room.reflection == 0 ? 0 : room.max_order;
  const double range = room.taps == 0 ? std::numeric_limits<double>::infinity()
                                      : static_cast<double>(room.taps + kSincReach) /
                                            room.sample_rate * room.speed_of_sound;
  const std::vector<Cell> along_y = cells_along(room.size.y, order);
  const std::vector<Cell> along_z = cells_along(room.size.z, order);
  for (const Cell& x : cells_along(room.size.x, order)) {
    for (const Cell& y : along_y) {
      for (const Cell& z : along_z) {
        if (x.bounces + y.bounces + z.bounces > order || length({x.gap, y.gap, z.gap}) > range)
          break;
        visit(x, y, z);
      }
    }
  }
}

/// Calls visit(image) for each, without holding them all.
void visit_images(const SimulatedRoom& room, auto visit) {
  std::vector<double> gains{1};
  while (gains.size() <= room.max_order) gains.push_back(gains.back() * room.reflection);
  visit_cells(room, [&](const Cell& x, const Cell& y, const Cell& z) {
    visit(Image{{x.mirror, y.mirror, z.mirror},
                {x.offset, y.offset, z.offset},
                gains[x.bounces + y.bounces + z.bounces]});
  });
}

/// Whether anything is left of its paths in 32-bit floats.
bool is_audible(const Image& image) {
  return static_cast<float>(image.gain / kLeastDistance) != 0;
}

/// Those that are audible. Throws InputError if there are too many in all.
std::size_t count_images(const SimulatedRoom& room) {
  std::size_t all = 0;
  std::size_t audible = 0;
  visit_images(room, [&](const Image& image) {
    if (is_audible(image)) ++audible;
    if (++all <= kMostImages) return;
    throw InputError(fmt::format(
        "the simulated room has more than {} image sources; lower max_order or taps", kMostImages));
  });
  return audible;
}

/// Two opposite corners of the box round some points, rounded as a grid's are.
std::pair<Vec3, Vec3> corners_of(const std::vector<Vec3>& points) {
  const auto [least, most] = bounds_of(points);
  return {least, line_points(least, most, 2).back()};
}

/// Enough for the longest path between the boxes round the positions and round the microphones.
std::size_t taps_for(const SimulatedRoom& room, const std::vector<Vec3>& positions) {
  if (room.taps > 0) return room.taps;
  const auto sources = corners_of(positions);
  const auto microphones = corners_of(positions_of(room.microphones));
  double longest = 0;
  visit_images(room, [&](const Image& image) {
    const Vec3 a = image.of(sources.first);
    const Vec3 b = image.of(sources.second);
    const auto farthest = [&](double Vec3::* axis) {
      return std::max(std::max(a.*axis, b.*axis) - microphones.first.*axis,
                      microphones.second.*axis - std::min(a.*axis, b.*axis));
    };
    longest =
        std::max(longest, length({farthest(&Vec3::x), farthest(&Vec3::y), farthest(&Vec3::z)}));
  });
  return static_cast<std::size_t>(longest / room.speed_of_sound * room.sample_rate) + kSincReach +
         1;
}

class ImageBank : public StoredBank {
 public:
  ImageBank(const SimulatedRoom& room, std::vector<Vec3> positions) : room_(room) {
    const std::size_t channels = room.microphones.size();
    const double seconds = kSecondsPerPath * static_cast<double>(count_images(room) * channels);
    const std::size_t taps = taps_for(room, positions);
    const double bytes = static_cast<double>(positions.size()) * sample_bytes(channels, taps);
    if (seconds > kSlowSeconds && bytes < kMostKeptBytes)
      kept_ = std::vector<Kept>(positions.size());
    set_shape({"the simulated bank", room.sample_rate, channels, taps, std::move(positions),
               positions_of(room.microphones), "", seconds});
  }

  Signal response(std::size_t position) const override {
    if (kept_.empty()) return compute(position);
    Kept& kept = kept_.at(position);
    const std::scoped_lock lock(kept.mutex);
    if (kept.response.frames() == 0) kept.response = compute(position);
    return kept.response;
  }

 private:
  struct Kept {
    std::mutex mutex;
    Signal response;
  };

  Signal compute(std::size_t position) const {
    const Vec3 source = shape().positions.at(position);
    Signal result(shape().channels, shape().taps);
    for (std::size_t channel = 0; channel < result.channels(); ++channel) {
      visit_images(room_, [&](const Image& image) {
        if (!is_audible(image)) return;
        const Path path = path_of(room_, image, source, room_.microphones[channel]);
        add_impulse(result[channel], path.delay, static_cast<float>(path.gain));
      });
    }
    require_sound(result, position,
                  "no path reaches a microphone; raise taps, or turn the microphones");
    return result;
  }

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
  /// One for each position of a small bank that is slow to compute; otherwise none.
  mutable std::vector<Kept> kept_;
};

}  // namespace

bool SimulatedRoom::contains(Vec3 place) const {
  const auto within = [](double at, double side) { return at >= -1e-9 && at <= side + 1e-9; };
  return within(place.x, size.x) && within(place.y, size.y) &&
         (size.z == 0 || within(place.z, size.z));
}

std::vector<Image> images_of(const SimulatedRoom& room) {
  std::vector<Image> images;
  images.reserve(count_images(room));
  visit_images(room, [&](const Image& image) {
    if (is_audible(image)) images.push_back(image);
  });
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
