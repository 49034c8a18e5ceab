#include "room/sofa_geometry.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "files/input_error.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

/// A variable of places or directions. Writers shape it as [I or M, C], as [R or E, C], or as
/// [R or E, C, I or M]; an axis of length 1 stands for all.
class Places {
 public:
  Places(const NetcdfFile& file, const std::string& file_name, const std::string& name,
         Vec3 otherwise)
      : places_{otherwise}, label_(file_name + ": " + name) {
    const auto variable = file.variable(name);
    if (!variable) return;
    const std::vector<double> values = file.read(*variable);
    if (values.empty()) return;
    const NetcdfFile::Extent& extent = variable->extent;
    if (extent.size() < 2 || extent.size() > 3 || extent[1] != 3)
      fail("does not hold triples of coordinates");
    rows_ = extent[0];
    columns_ = extent.size() == 3 ? extent[2] : 1;
    places_.clear();
    for (std::size_t index = 0; index < rows_ * columns_; ++index) {
      const std::size_t first = index / columns_ * 3 * columns_ + index % columns_;
      places_.push_back({values[first], values[first + columns_], values[first + 2 * columns_]});
    }
    const std::string type = type_of(file, *variable, name);
    if (type.find("harmonics") != std::string::npos)
      fail("is in spherical harmonics, not at points");
    if (type == "spherical") convert_from_spherical();
    if (!std::ranges::all_of(places_,
                             [](Vec3 place) { return length(place) <= kFarthestMetres; })) {
      fail("holds a coordinate that is not a number, or was never written");
    }
  }

  Vec3 at(std::size_t row, std::size_t column = 0) const {
    if ((rows_ > 1 && row >= rows_) || (columns_ > 1 && column >= columns_))
      fail("has fewer entries than Data.IR");
    return places_[row % rows_ * columns_ + column % columns_];
  }

 private:
  /// "Up" has no type of its own in most files, and follows "View".
  static std::string type_of(const NetcdfFile& file, const NetcdfFile::Variable& variable,
                             const std::string& name) {
    std::string type = file.attribute("Type", &variable);
    const auto view = file.variable(replaced(name, "Up", "View"));
    if (type.empty() && view) type = file.attribute("Type", &*view);
    return lower_case(type);
  }

  void convert_from_spherical() {
    // Some writers give a direction and leave its radius at 0.
    const double farthest = std::ranges::max(places_, {}, &Vec3::z).z;
    for (Vec3& place : places_) {
      const bool only_direction = place.z == 0 && (place.x != 0 || place.y != 0);
      const double usual = farthest > 0 ? farthest : 1;
      place = (only_direction ? usual : place.z) * direction(place.x, place.y);
    }
  }

  [[noreturn]] void fail(std::string_view reason) const {
    throw InputError(fmt::format(
        "{} {}; export the file again with Cartesian or spherical positions", label_, reason));
  }

  std::vector<Vec3> places_;
  std::string label_;
  std::size_t rows_ = 1;
  std::size_t columns_ = 1;
};

struct Pose {
  Vec3 origin;
  Vec3 forward{1, 0, 0};
  Vec3 left{0, 1, 0};
  Vec3 up{0, 0, 1};

  bool operator==(const Pose&) const = default;
  Vec3 to_room(Vec3 local) const {
    return origin + local.x * forward + local.y * left + local.z * up;
  }
  Vec3 to_local(Vec3 place) const {
    const Vec3 offset = place - origin;
    return {dot(offset, forward), dot(offset, left), dot(offset, up)};
  }
};

/// Of the "Listener" or the "Source", in each measurement.
std::vector<Pose> poses_of(const NetcdfFile& file, const std::string& name,
                           const std::string& object, std::size_t measurements) {
  const Places position(file, name, object + "Position", {});
  const Places view(file, name, object + "View", Pose{}.forward);
  const Places up(file, name, object + "Up", Pose{}.up);
  std::vector<Pose> poses;
  for (std::size_t index = 0; index < measurements; ++index) {
    const Vec3 forward = unit(view.at(index));
    const Vec3 left = unit(cross(up.at(index), forward));
    poses.push_back(left == Vec3{} ? Pose{position.at(index)}
                                   : Pose{position.at(index), forward, left, cross(forward, left)});
  }
  return poses;
}

}  // namespace

SofaGeometry read_sofa_geometry(const NetcdfFile& file, const SofaCounts& counts,
                                const std::string& name) {
  const std::vector<Pose> listeners = poses_of(file, name, "Listener", counts.measurements);
  const std::vector<Pose> sources = poses_of(file, name, "Source", counts.measurements);
  const Places emitters(file, name, "EmitterPosition", {});
  const Places receivers(file, name, "ReceiverPosition", {});
  SofaGeometry geometry;
  for (std::size_t measurement = 0; measurement < counts.measurements; ++measurement) {
    const Pose& listener = listeners[measurement];
    for (std::size_t emitter = 0; emitter < counts.emitters; ++emitter) {
      const Vec3 place = sources[measurement].to_room(emitters.at(emitter, measurement));
      geometry.positions.push_back(
          listener == listeners[0] ? place : listeners[0].to_room(listener.to_local(place)));
    }
  }
  for (std::size_t receiver = 0; receiver < counts.receivers; ++receiver) {
    geometry.microphones.push_back(listeners[0].to_room(receivers.at(receiver)));
  }
  if (std::ranges::count(geometry.microphones, geometry.microphones[0]) ==
      std::ssize(geometry.microphones)) {
    geometry.microphones.clear();
  }
  return geometry;
}

}  // namespace roomwire
