#include "field/playback/ambisonics.hpp"

namespace roomwire {

std::vector<double> ambisonic_gains(Vec3 towards, std::size_t order) {
  std::vector<double> gains(ambisonic_channels(order));
  gains[0] = 1;
  if (towards == Vec3{}) return gains;
  const double azimuth = radians(azimuth_of(towards));
  const double height = std::clamp(unit(towards).z, -1.0, 1.0);
  for (unsigned degree = 1; degree <= order; ++degree) {
    const unsigned middle = degree * (degree + 1);
    gains[middle] = std::legendre(degree, height);
    for (unsigned index = 1; index <= degree; ++index) {
      const double weight =
          std::sqrt(2 * std::tgamma(degree - index + 1) / std::tgamma(degree + index + 1)) *
          std::assoc_legendre(degree, index, height);
      gains[middle + index] = weight * std::cos(index * azimuth);
      gains[middle - index] = weight * std::sin(index * azimuth);
    }
  }
  return gains;
}

FilterMatrix ambisonic_filters(const std::vector<Vec3>& directions, std::size_t order) {
  const double level = 1 / std::sqrt(static_cast<double>(directions.size()));
  FilterMatrix filters;
  for (const Vec3 towards : directions) {
    Signal& filter = filters.emplace_back(ambisonic_channels(order), 1);
    std::ranges::transform(ambisonic_gains(towards, order), filter.samples().begin(),
                           [&](double gain) { return static_cast<float>(level * gain); });
  }
  return filters;
}

}  // namespace roomwire
