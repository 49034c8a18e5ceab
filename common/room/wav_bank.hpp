#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "room/bank.hpp"

namespace roomwire {

// A folder of sound files, one for each position, listed in a table with the columns file, x, y
// and z. A table "microphones.csv" or "mics.csv" beside it may say where the channels were.

struct WavBankRow {
  std::filesystem::path file;
  Vec3 position;
};

/// Each row's file exists, and no two share a position; or else InputError.
std::vector<WavBankRow> read_wav_bank_rows(const std::filesystem::path& table);
std::shared_ptr<const Bank> open_wav_bank(const std::filesystem::path& table);

/// Writes the table last, and replaces no sound file.
void write_wav_bank(const Bank& bank, const std::filesystem::path& table,
                    const Progress& progress = {});
/// Throws InputError unless the bank at `table`, if there is one, has these channels and this rate.
void require_wav_bank_accepts(const std::filesystem::path& table, std::size_t channels,
                              double sample_rate);
/// Adds a position to a bank, which need not exist yet, and returns its new sound file. If the
/// position was there, its row is replaced and its old file stays. An interruption loses nothing,
/// nor does another program that adds at the same time. Responses may differ in length.
std::filesystem::path add_to_wav_bank(const std::filesystem::path& table, Vec3 position,
                                      ConstView response, double sample_rate);

}  // namespace roomwire
