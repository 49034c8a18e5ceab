#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <vector>

#include "room/bank.hpp"
#include "room/image_model.hpp"

namespace roomwire {

/// Where a bank comes from, and what to do to it.
struct BankSpec {
  /// One of these three. `wav` is a table, or a folder that holds positions.csv.
  std::filesystem::path wav;
  std::filesystem::path sofa;
  std::optional<SimulatedRoom> room;
  /// Of a simulated room.
  std::vector<Vec3> positions;

  /// If absent, that of the stored bank.
  std::optional<double> sample_rate;
  bool remove_dc = false;
  bool cut_at_noise_floor = false;
  /// If given, these replace what the bank says. There must be one for each channel.
  std::vector<Vec3> microphones;
};

/// For a SOFA file, a table or a folder, by its name.
BankSpec bank_spec_of(const std::filesystem::path& path);
/// The path itself, or positions.csv in it if it names a folder.
std::filesystem::path wav_bank_table(const std::filesystem::path& path);

/// Checks the bank's shape, and reads responses only to find a noise floor. Throws InputError.
std::shared_ptr<const Bank> open_bank(const BankSpec& spec);

}  // namespace roomwire
