#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/settings.hpp"
#include "room-tool/localization/model.hpp"

namespace roomwire {

/// A room file's microphones and loudspeakers, with the middle seat at the origin and facing x.
/// Named layouts, which have only directions, stand `radius` away. Throws InputError.
std::vector<ArrayPath> array_of(const Settings& settings, double radius);

/// The directions and the seats to try.
struct LocalizationStudy {
  struct Trial {
    Vec3 seat;
    double azimuth = 0;
    std::optional<double> predicted;
  };
  static constexpr std::size_t kLargestRing = 360;

  LocalizationModel model;
  /// From the listener to the source.
  double distance = 3;
  std::vector<double> azimuths;
  std::vector<Vec3> seats;

  /// For each seat, each azimuth.
  std::vector<Trial> run(const std::vector<ArrayPath>& array) const;
  /// The fewest loudspeakers on the paper's ring that keep every error within `degrees`.
  std::optional<std::size_t> fewest_loudspeakers(double radius, double degrees) const;
  /// An SVG chart of the predicted against the true direction.
  std::string plot(const std::vector<Trial>& trials, const std::string& title) const;
};

/// Absent if some source is not heard at all.
std::optional<double> worst_error(const std::vector<LocalizationStudy::Trial>& trials);

}  // namespace roomwire
