#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace roomwire {

/// The little of netCDF that SOFA needs. Any thread may call it: libnetcdf is not thread-safe, so
/// all files share one lock. Failures throw InputError when reading, and runtime_error when
/// writing.
class NetcdfFile {
 public:
  enum class Mode { kRead, kCreate };
  using Extent = std::vector<std::size_t>;

  struct Variable {
    int id = 0;
    /// The names of its dimensions, and their lengths.
    std::vector<std::string> dimensions;
    Extent extent;
  };

  NetcdfFile(const std::filesystem::path& file, Mode mode);
  ~NetcdfFile();
  NetcdfFile(const NetcdfFile&) = delete;
  NetcdfFile& operator=(const NetcdfFile&) = delete;

  std::optional<Variable> variable(const std::string& name) const;
  /// Of a variable or, with none, of the file. Empty if it is missing or is not text.
  std::string attribute(const std::string& name, const Variable* variable = nullptr) const;
  std::vector<double> read(const Variable& variable) const;
  void read(const Variable& variable, const Extent& start, const Extent& count,
            float* values) const;
  /// Keeps enough in memory that reading along the first dimension unpacks each chunk once.
  void prepare_to_read_rows(const Variable& variable) const;

  void add_dimension(const std::string& name, std::size_t length);
  /// Each letter of `dimensions` names one. With a `chunk`, the values are compressed.
  Variable add_variable(const std::string& name, std::string_view dimensions,
                        const Extent& chunk = {});
  void set_attribute(const std::string& name, const std::string& text,
                     const Variable* variable = nullptr);
  void write(const Variable& variable, std::span<const double> values);
  void write(const Variable& variable, const Extent& start, const Extent& count,
             const float* values);
  /// Call it last when writing, to learn whether all reached the file.
  void close();

 private:
  void check(int status) const;

  std::string name_;
  Mode mode_;
  std::optional<int> id_;
};

}  // namespace roomwire
