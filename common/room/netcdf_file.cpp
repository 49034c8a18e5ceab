#include "room/netcdf_file.hpp"

#include <fmt/core.h>
#include <hdf5.h>
#include <netcdf.h>

#include <array>
#include <mutex>
#include <utility>

#include "files/input_error.hpp"
#include "files/resources.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

std::unique_lock<std::mutex> lock_library() {
  static std::mutex mutex;
  std::unique_lock lock(mutex);
  // HDF5 prints a stack for each attribute that libnetcdf looks for in vain. That is a setting of
  // each thread, and libnetcdf turns it off only in the first.
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  return lock;
}

int id_of(const NetcdfFile::Variable* variable) {
  return variable != nullptr ? variable->id : NC_GLOBAL;
}

}  // namespace

NetcdfFile::NetcdfFile(const std::filesystem::path& file, Mode mode)
    : name_(file.string()), mode_(mode) {
  require_file(file);
  // libnetcdf would fetch a name that looks like a URL. A canonical path never does.
  const std::filesystem::path local = std::filesystem::canonical(file);
  const auto lock = lock_library();
  int id = 0;
  check(mode == Mode::kRead ? nc_open(local.c_str(), NC_NOWRITE, &id)
                            : nc_create(local.c_str(), NC_NETCDF4 | NC_CLOBBER, &id));
  id_ = id;
}

NetcdfFile::~NetcdfFile() {
  const auto lock = lock_library();
  if (id_) nc_close(*id_);
}

void NetcdfFile::check(int status) const {
  if (status == NC_NOERR) return;
  if (mode_ == Mode::kCreate) {
    throw std::runtime_error(
        fmt::format("the SOFA file cannot be written ({})", nc_strerror(status)));
  }
  throw InputError(fmt::format(
      "{}: is not a SOFA file, or is truncated or damaged ({}); copy or export it again", name_,
      nc_strerror(status)));
}

std::optional<NetcdfFile::Variable> NetcdfFile::variable(const std::string& name) const {
  const auto lock = lock_library();
  Variable found;
  if (nc_inq_varid(*id_, name.c_str(), &found.id) != NC_NOERR) return std::nullopt;
  int rank = 0;
  check(nc_inq_varndims(*id_, found.id, &rank));
  std::vector<int> dimensions(static_cast<std::size_t>(rank));
  check(nc_inq_vardimid(*id_, found.id, dimensions.data()));
  for (const int dimension : dimensions) {
    std::array<char, NC_MAX_NAME + 1> letters{};
    check(nc_inq_dim(*id_, dimension, letters.data(), &found.extent.emplace_back()));
    found.dimensions.emplace_back(letters.data());
  }
  return found;
}

std::string NetcdfFile::attribute(const std::string& name, const Variable* variable) const {
  const auto lock = lock_library();
  nc_type type = NC_NAT;
  std::size_t length = 0;
  if (nc_inq_att(*id_, id_of(variable), name.c_str(), &type, &length) != NC_NOERR) return "";
  std::string text;
  if (type == NC_CHAR) {
    text.resize(length);
    check(nc_get_att_text(*id_, id_of(variable), name.c_str(), text.data()));
  } else if (type == NC_STRING && length == 1) {
    char* held = nullptr;
    check(nc_get_att_string(*id_, id_of(variable), name.c_str(), &held));
    if (held != nullptr) text = held;
    nc_free_string(1, &held);
  }
  return std::string(trimmed(text.substr(0, text.find('\0'))));
}

std::vector<double> NetcdfFile::read(const Variable& variable) const {
  double count = 1;
  for (const std::size_t length : variable.extent) count *= static_cast<double>(length);
  require_memory(count * sizeof(double), name_);
  std::vector<double> values(static_cast<std::size_t>(count));
  const auto lock = lock_library();
  if (!values.empty()) check(nc_get_var_double(*id_, variable.id, values.data()));
  return values;
}

void NetcdfFile::read(const Variable& variable, const Extent& start, const Extent& count,
                      float* values) const {
  const auto lock = lock_library();
  check(nc_get_vara_float(*id_, variable.id, start.data(), count.data(), values));
}

void NetcdfFile::prepare_to_read_rows(const Variable& variable) const {
  const auto lock = lock_library();
  int storage = NC_CONTIGUOUS;
  Extent chunk(variable.extent.size());
  check(nc_inq_var_chunking(*id_, variable.id, &storage, chunk.data()));
  if (storage != NC_CHUNKED) return;
  double bytes = static_cast<double>(chunk[0]) * sizeof(double);
  for (std::size_t axis = 1; axis < chunk.size(); ++axis) {
    const std::size_t chunks = (variable.extent[axis] + chunk[axis] - 1) / chunk[axis];
    bytes *= static_cast<double>(chunks * chunk[axis]);
  }
  constexpr std::size_t kSlots = 10007;  // HDF5 asks for a prime.
  const auto size = static_cast<std::size_t>(std::min(bytes, available_memory() / 4));
  check(nc_set_var_chunk_cache(*id_, variable.id, size, kSlots, 0.75F));
}

void NetcdfFile::add_dimension(const std::string& name, std::size_t length) {
  const auto lock = lock_library();
  int dimension = 0;
  check(nc_def_dim(*id_, name.c_str(), length, &dimension));
}

NetcdfFile::Variable NetcdfFile::add_variable(const std::string& name, std::string_view dimensions,
                                              const Extent& chunk) {
  const auto lock = lock_library();
  std::vector<int> ids;
  for (const char letter : dimensions) {
    check(nc_inq_dimid(*id_, std::string(1, letter).c_str(), &ids.emplace_back()));
  }
  Variable added;
  check(nc_def_var(*id_, name.c_str(), NC_DOUBLE, static_cast<int>(ids.size()), ids.data(),
                   &added.id));
  if (!chunk.empty()) {
    check(nc_def_var_chunking(*id_, added.id, NC_CHUNKED, chunk.data()));
    check(nc_def_var_deflate(*id_, added.id, /*shuffle=*/1, /*deflate=*/1, /*deflate_level=*/1));
  }
  return added;
}

void NetcdfFile::set_attribute(const std::string& name, const std::string& text,
                               const Variable* variable) {
  const auto lock = lock_library();
  check(nc_put_att_text(*id_, id_of(variable), name.c_str(), text.size(), text.data()));
}

void NetcdfFile::write(const Variable& variable, std::span<const double> values) {
  const auto lock = lock_library();
  check(nc_put_var_double(*id_, variable.id, values.data()));
}

void NetcdfFile::write(const Variable& variable, const Extent& start, const Extent& count,
                       const float* values) {
  const auto lock = lock_library();
  check(nc_put_vara_float(*id_, variable.id, start.data(), count.data(), values));
}

void NetcdfFile::close() {
  const auto lock = lock_library();
  check(nc_close(*std::exchange(id_, std::nullopt)));
}

}  // namespace roomwire
