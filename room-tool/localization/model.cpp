#include "room-tool/localization/model.hpp"

#include <algorithm>
#include <array>

#include "dsp/signal.hpp"

namespace roomwire {
namespace {

/// Equation 18.
constexpr double kLargestTimeDifference = 0.64e-3;
constexpr double kLeastDistance = 0.01;

/// Equations 21 and 22, in dB.
double level_difference(double angle) {
  constexpr std::array<std::pair<double, double>, 7> kTerms{
      {{1, 16.06}, {2, 1.64}, {4, 0.70}, {5, -1.36}, {7, 0.88}, {9, -0.70}, {11, 0.37}}};
  double sum = 0;
  for (const auto& [multiple, level] : kTerms) sum += level * std::sin(multiple * angle);
  return sum;
}

// What the head does at the left ear to sound from `angle` radians. The right ear is its mirror.

/// Equation 19.
double left_ear_delay(double angle) {
  const double near_side = -0.16e-3 * std::sin(std::abs(angle));
  return angle >= 0 ? near_side : near_side - kLargestTimeDifference * std::sin(angle);
}

/// Equation 23.
double left_ear_gain(double angle) {
  const double near_side = 5.99 * std::sin(180.0 / 143 * std::abs(angle));
  return gain_from_decibels(angle >= 0 ? near_side : near_side + level_difference(angle));
}

/// One loudspeaker's sound at the middle of the head.
struct Arrival {
  double seconds;
  double gain;
  double angle;
};

std::vector<Arrival> arrivals_of(const LocalizationModel& model,
                                 const std::vector<ArrayPath>& array, Vec3 source, Vec3 listener) {
  std::vector<Arrival> arrivals;
  for (const ArrayPath& path : array) {
    const Vec3 towards = source - path.microphone.position;
    const double there = std::max(length(towards), kLeastDistance);
    const double here = std::max(distance(path.loudspeaker, listener), kLeastDistance);
    const double gain = path.gain * path.microphone.gain(unit(towards)) / (there * here);
    if (gain <= 0) continue;
    arrivals.push_back({(there + here) / model.speed_of_sound + path.delay_seconds, gain,
                        radians(azimuth_of(path.loudspeaker - listener))});
  }
  return arrivals;
}

/// The weighted mean time of arrival at one ear: `side` is 1 for the left, and -1 for the right.
double mean_time(const std::vector<Arrival>& arrivals, double alpha, double side) {
  const double first = std::ranges::min(arrivals, {}, &Arrival::seconds).seconds;
  double sum = 0;
  double weights = 0;
  for (const Arrival& arrival : arrivals) {
    const double precedence = std::exp(alpha * (first - arrival.seconds));  // Equation 6.
    const double weight = precedence * arrival.gain * left_ear_gain(side * arrival.angle);
    sum += weight * (arrival.seconds + left_ear_delay(side * arrival.angle));
    weights += weight;
  }
  return sum / weights;
}

}  // namespace

std::vector<ArrayPath> ring_array(std::size_t count, double radius) {
  std::vector<ArrayPath> array;
  for (const Microphone& microphone : microphone_circle({}, radius, count, 0, Pattern::kShotgun)) {
    array.push_back({microphone, microphone.position});
  }
  return array;
}

std::optional<double> predict_direction(const LocalizationModel& model,
                                        const std::vector<ArrayPath>& array, Vec3 source,
                                        Vec3 listener) {
  const std::vector<Arrival> arrivals = arrivals_of(model, array, source, listener);
  if (arrivals.empty()) return std::nullopt;
  // Equation 9's double sum separates into a mean for each ear.
  const double difference =
      mean_time(arrivals, model.alpha, 1) - mean_time(arrivals, model.alpha, -1);
  return degrees(
      std::asin(std::clamp(-difference / kLargestTimeDifference, -1.0, 1.0)));  // Equation 25.
}

}  // namespace roomwire
