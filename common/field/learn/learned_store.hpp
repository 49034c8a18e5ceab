#pragma once

#include <filesystem>
#include <optional>

#include "field/render/scene.hpp"

namespace roomwire {

/// The file that keeps what an encoder has learned, for its next start.
class LearnedStore {
 public:
  /// In the state folder; empty if there is none.
  static std::filesystem::path file_for(const std::filesystem::path& room_file);

  /// An empty `file` keeps nothing. What was learned from other responses than `bank` is not used.
  LearnedStore(std::filesystem::path file, const FilterMatrix& bank);

  struct Learned {
    /// See response_codec.hpp.
    std::string coded;
    std::size_t lead_in = 0;
    double fit_db = 0;
    /// Of load(): decoded, with their lead-in.
    FilterMatrix responses;
  };

  /// A damaged file is renamed, with a warning.
  std::optional<Learned> load() const;
  /// Atomically. Throws if it cannot.
  void save(const Learned& learned) const;
  void forget() const;

 private:
  std::filesystem::path file_;
  std::size_t sources_;
  std::size_t microphones_;
  std::uint64_t bank_hash_;
};

/// Writes the responses of the scene's extracted sources as a new WAV bank, whose table is `table`.
/// Throws InputError if a bank is there already.
void save_as_bank(const FilterMatrix& responses, const Scene& scene,
                  const std::filesystem::path& table);

}  // namespace roomwire
