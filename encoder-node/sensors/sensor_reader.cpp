#include "encoder-node/sensors/sensor_reader.hpp"

#include <algorithm>
#include <limits>

namespace roomwire {
namespace {

using Triple = std::array<double, 3>;

constexpr Reading kUnreadable{{std::numeric_limits<double>::quiet_NaN()}};

constexpr std::array<AdmField, 9> kAdmFields{{{"xyz", false, 0, 3},
                                              {"xy", false, 0, 2},
                                              {"x", false, 0, 1},
                                              {"y", false, 1, 1},
                                              {"z", false, 2, 1},
                                              {"aed", true, 0, 3},
                                              {"azim", true, 0, 1},
                                              {"elev", true, 1, 1},
                                              {"dist", true, 2, 1}}};

// ADM's x points right and its y forward; azimuth grows to the left.
Triple cartesian_of(Triple polar) {
  const Vec3 v =
      std::clamp(polar[2], 0.0, 1.0) * direction(polar[0], std::clamp(polar[1], -90.0, 90.0));
  return {-v.y, v.x, v.z};
}

Triple polar_of(Triple cartesian) {
  const Vec3 v{cartesian[1], -cartesian[0], cartesian[2]};
  return {azimuth_of(v), degrees(std::atan2(v.z, std::hypot(v.x, v.y))), length(v)};
}

}  // namespace

SensorReader::SensorReader(SensorSettings settings, Vec3 start)
    : settings_(std::move(settings)), opentrack_(settings_.follow_centering) {
  const Vec3 first = settings_.transform.to_sensor(start);
  cartesian_ = {first.x, first.y, first.z};
  polar_ = polar_of(cartesian_);
}

std::vector<Reading> SensorReader::read(std::string_view datagram) {
  replies_.clear();
  std::vector<Reading> readings;
  if (settings_.format == SensorFormat::kPosiStageNet) {
    readings = read_posistagenet(datagram);
  } else if (settings_.format == SensorFormat::kOpenTrack) {
    readings = read_opentrack(datagram);
  } else {
    readings = read_osc(datagram);
  }
  for (Reading& reading : readings) reading.place = settings_.transform.to_room(reading.place);
  return readings;
}

std::vector<Reading> SensorReader::read_osc(std::string_view datagram) {
  const auto messages = parse_osc(datagram);
  if (!messages) return {kUnreadable};
  std::vector<Reading> readings;
  for (const OscMessage& message : *messages) {
    const std::vector<double>& numbers = message.numbers;
    if (settings_.format == SensorFormat::kAdmOsc) {
      read_adm(message, readings);
    } else if (message.address == settings_.address ||
               osc_matches(message.address, settings_.address)) {
      readings.push_back(numbers.size() < 2 ? kUnreadable
                                            : Reading{{numbers[0], numbers[1],
                                                       numbers.size() > 2 ? numbers[2] : 0}});
    }
  }
  return readings;
}

void SensorReader::read_adm(const OscMessage& message, std::vector<Reading>& readings) {
  const std::string object = "/adm/obj/" + std::to_string(settings_.id) + "/";
  for (const AdmField& field : kAdmFields) {
    const std::string address = object + std::string(field.name);
    if (!osc_matches(message.address, address)) continue;
    if (message.numbers.size() == field.count) {
      readings.push_back(set_adm(field, message.numbers));
    } else if (message.numbers.empty() && replies_.size() < kAdmFields.size()) {
      std::vector<OscArgument> values;
      for (std::size_t index = field.first; index < field.first + field.count; ++index)
        values.emplace_back(static_cast<float>((field.polar ? polar_ : cartesian_)[index]));
      replies_.push_back(encode_osc(address, values));
    } else if (!message.numbers.empty() &&
               message.address.ends_with("/" + std::string(field.name))) {
      readings.push_back(kUnreadable);
    }
  }
}

Reading SensorReader::set_adm(const AdmField& field, const std::vector<double>& numbers) {
  if (!std::ranges::all_of(numbers, [](double number) { return std::isfinite(number); }))
    return kUnreadable;
  std::ranges::copy(numbers, (field.polar ? polar_ : cartesian_).begin() + field.first);
  if (field.polar) {
    cartesian_ = cartesian_of(polar_);
  } else {
    for (double& coordinate : cartesian_) coordinate = std::clamp(coordinate, -1.0, 1.0);
    polar_ = polar_of(cartesian_);
  }
  return Reading{{cartesian_[0], cartesian_[1], cartesian_[2]}, field.count < 3};
}

std::vector<Reading> SensorReader::read_opentrack(std::string_view datagram) {
  const auto pose = parse_opentrack(datagram);
  if (!pose) return {kUnreadable};
  const std::optional<Vec3> place = opentrack_.place_of(*pose);
  if (!place) return {};
  return {{*place}};
}

std::vector<Reading> SensorReader::read_posistagenet(std::string_view datagram) {
  const auto trackers = parse_posistagenet(datagram);
  if (!trackers) return {kUnreadable};
  const auto tracker = std::ranges::find(*trackers, settings_.id, &PsnTracker::id);
  if (tracker == trackers->end() || !tracker->position) return {};
  // A validity of 0 means "lost" only from a sender that ever fills it in.
  reports_validity_ = reports_validity_ || tracker->validity.value_or(0) > 0;
  if (reports_validity_ && !(tracker->validity.value_or(1) > 0)) return {kUnreadable};
  return {{*tracker->position}};
}

}  // namespace roomwire
