#include <fmt/chrono.h>

#include <ctime>

#include "files/atomic_file.hpp"
#include "files/resources.hpp"
#include "room/netcdf_file.hpp"
#include "room/sofa_bank.hpp"

namespace roomwire {
namespace {

/// The credits, and whatever else AES69 requires of GeneralFIR.
void write_attributes(NetcdfFile& file, const Credits& credits) {
  const std::string now = fmt::format("{:%Y-%m-%d %H:%M:%S}", fmt::gmtime(std::time(nullptr)));
  const std::vector<std::pair<std::string, std::string>> attributes{
      {"Conventions", "SOFA"},
      {"Version", "2.1"},
      {"SOFAConventions", "GeneralFIR"},
      {"SOFAConventionsVersion", "1.0"},
      {"APIName", "Roomwire"},
      {"APIVersion", ROOMWIRE_VERSION},
      {"AuthorContact", ""},
      {"Comment", ""},
      {"Organization", ""},
      {"License", "No license provided, ask the author for permission"},
      {"DataType", "FIR"},
      {"RoomType", "reverberant"},
      {"RoomDescription", ""},
      {"DateCreated", now},
      {"DateModified", now},
      {"Title", "Room impulse responses"}};
  for (const auto& [name, text] : attributes) file.set_attribute(name, text);
  for (const auto& [name, text] : credits) file.set_attribute(name, text);
}

void write_places(NetcdfFile& file, const std::string& name, std::string_view dimensions,
                  const std::vector<Vec3>& places) {
  std::vector<double> values;
  for (const Vec3 place : places) values.insert(values.end(), {place.x, place.y, place.z});
  const NetcdfFile::Variable variable = file.add_variable(name, dimensions);
  file.set_attribute("Type", "cartesian", &variable);
  file.set_attribute("Units", "metre", &variable);
  file.write(variable, values);
}

void write_shape(NetcdfFile& file, const Bank::Shape& shape) {
  file.add_dimension("I", 1);
  file.add_dimension("C", 3);
  file.add_dimension("M", shape.positions.size());
  file.add_dimension("R", shape.channels);
  file.add_dimension("E", 1);
  file.add_dimension("N", shape.taps);
  write_places(file, "ListenerPosition", "IC", {Vec3{}});
  write_places(file, "ReceiverPosition", "RCI",
               shape.microphones.empty() ? std::vector<Vec3>(shape.channels) : shape.microphones);
  write_places(file, "SourcePosition", "MC", shape.positions);
  write_places(file, "EmitterPosition", "ECI", {Vec3{}});
  const NetcdfFile::Variable rate = file.add_variable("Data.SamplingRate", "I");
  file.set_attribute("Units", "hertz", &rate);
  file.write(rate, std::span(&shape.sample_rate, 1));
  file.write(file.add_variable("Data.Delay", "IR"), std::vector<double>(shape.channels));
}

}  // namespace

void write_sofa_bank(const Bank& bank, const std::filesystem::path& file, const Credits& credits,
                     const Progress& progress) {
  const Bank::Shape& shape = bank.shape();
  const auto count = static_cast<double>(shape.positions.size());
  // SOFA asks for doubles, but their unused halves compress to nothing.
  require_disk(file, count * sample_bytes(shape.channels, shape.taps));
  AtomicFile pending(file);
  NetcdfFile sofa(pending.temporary(), NetcdfFile::Mode::kCreate);
  write_attributes(sofa, credits);
  write_shape(sofa, shape);
  const NetcdfFile::Variable data = sofa.add_variable("Data.IR", "MRN", {1, 1, shape.taps});
  for (std::size_t position = 0; position < shape.positions.size(); ++position) {
    sofa.write(data, {position, 0, 0}, {1, shape.channels, shape.taps},
               bank.response(position).samples().data());
    if (progress) progress("Writing the bank", static_cast<double>(position + 1) / count);
  }
  sofa.close();
  pending.commit();
}

}  // namespace roomwire
