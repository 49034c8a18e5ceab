#include "config/sensor_settings.hpp"

#include <array>

namespace roomwire {
namespace {

using Triple = std::array<double, 3>;

Vec3 turned(Vec3 v, double angle) {
  const double cosine = std::cos(radians(angle));
  const double sine = std::sin(radians(angle));
  return {cosine * v.x - sine * v.y, sine * v.x + cosine * v.y, v.z};
}

/// Which of the sensor's axes gives one of the room's, and with what factor.
std::pair<std::size_t, double> origin_of(const Transform& transform, std::size_t room_axis) {
  const int axis = static_cast<int>(transform.axes.at(room_axis));
  const auto index = static_cast<std::size_t>(std::abs(axis) - 1);
  const double scale = transform.scale[index % transform.scale.size()];
  return {index, axis < 0 ? -scale : scale};
}

}  // namespace

Vec3 Transform::to_room(Vec3 reading) const {
  const Triple from{reading.x, reading.y, reading.z};
  const auto along = [&](std::size_t room_axis) {
    const auto [index, factor] = origin_of(*this, room_axis);
    return factor * from[index];
  };
  return turned({along(0), along(1), along(2)}, rotation) + offset;
}

Vec3 Transform::to_sensor(Vec3 place) const {
  const Vec3 upright = turned(place - offset, -rotation);
  const Triple from{upright.x, upright.y, upright.z};
  Triple reading{};
  for (std::size_t room_axis = 0; room_axis < from.size(); ++room_axis) {
    const auto [index, factor] = origin_of(*this, room_axis);
    if (factor != 0) reading[index] = from[room_axis] / factor;
  }
  return {reading[0], reading[1], reading[2]};
}

void SensorSettings::complete() {
  using enum Axis;
  const auto fill = [this](const char* usual_listen, const std::vector<Axis>& usual_axes) {
    if (listen.empty()) listen = usual_listen;
    if (transform.axes.empty()) transform.axes = usual_axes;
  };
  switch (format) {
    case SensorFormat::kAdmOsc:
      return fill("127.0.0.1:4001", {kY, kMinusX, kZ});
    case SensorFormat::kOsc:
      return fill("127.0.0.1:9000", {kX, kY, kZ});
    case SensorFormat::kPosiStageNet:
      return fill("127.0.0.1:56565", {kZ, kMinusX, kY});
    case SensorFormat::kOpenTrack:
      return fill("127.0.0.1:4242", {kZ, kMinusX, kY});
    case SensorFormat::kCsv:
      return fill("", {kX, kY, kZ});
  }
}

Track SensorSettings::track() const {
  std::vector<Track::Point> points = read_track(file).points();
  for (Track::Point& point : points) {
    point = {point.seconds - latency_ms / 1000, transform.to_room(point.place)};
  }
  return Track(std::move(points));
}

}  // namespace roomwire
