#pragma once

#include <filesystem>
#include <string_view>

#include "files/cache.hpp"
#include "room/bank.hpp"

namespace roomwire {

constexpr std::size_t kMostBankPositions = 100'000;
constexpr std::size_t kMostBankChannels = 1024;
constexpr std::size_t kMostBankTaps = std::size_t{1} << 23;

/// What the kinds of bank share: their limits, and a fingerprint of the rate, the positions and
/// the samples, in any order of positions.
class StoredBank : public Bank {
 public:
  const Shape& shape() const final { return shape_; }
  std::uint64_t fingerprint(const Progress& progress) const final;

 protected:
  /// Throws InputError past the limits.
  void set_shape(Shape shape);
  /// Throws InputError if the response is silent.
  void require_sound(ConstView response, std::size_t position, std::string_view if_silent) const;
  /// Adds whatever, beside the shape, decides the content. If it returns true, the fingerprint is
  /// remembered in the cache under that, and a later start need not read the bank.
  virtual bool identify(Hasher& origin) const = 0;

  static void hash_place(Hasher& hasher, Vec3 place);
  static void hash_file_status(Hasher& hasher, const std::filesystem::path& file);

 private:
  std::uint64_t hash_content(const Progress& progress) const;

  Shape shape_;
};

}  // namespace roomwire
