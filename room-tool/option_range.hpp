#pragma once

#include <fmt/core.h>

#include <string_view>
#include <vector>

#include "files/input_error.hpp"
#include "room/geometry.hpp"

namespace roomwire {

inline void require_range(std::string_view flag, double value, double least, double most) {
  if (value >= least && value <= most) return;
  throw InputError(fmt::format("{} is {}; it must be from {} to {}", flag, value, least, most));
}

/// From a flag's X,Y or X,Y,Z.
inline Vec3 place_option(std::string_view flag, const std::vector<double>& numbers) {
  if (numbers.size() < 2 || numbers.size() > 3) {
    throw InputError(
        fmt::format("{0} takes two or three numbers in metres, as in {0}=1.5,-2", flag));
  }
  const Vec3 place{numbers[0], numbers[1], numbers.size() > 2 ? numbers[2] : 0};
  require_range(fmt::format("the distance of {} from the origin", flag), length(place), 0,
                kFarthestMetres);
  return place;
}

}  // namespace roomwire
