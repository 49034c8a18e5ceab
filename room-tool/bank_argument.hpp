#pragma once

#include <filesystem>

#include "config/settings.hpp"
#include "room/open_bank.hpp"

namespace roomwire {

constexpr const char* kBankHelp =
    "A SOFA file, a positions.csv or its folder, or a room file (.yaml)";

/// The bank that a path on the command line names, as it is stored: a room file gives its bank and
/// microphones, but not its resampling and cleaning.
BankSpec stored_bank_spec(const std::filesystem::path& path);

/// The table of `bank.wav`, which need not exist yet, for add_to_wav_bank(). Throws InputError if
/// none is named or it cannot be written.
std::filesystem::path writable_bank_table(const Settings& settings);
/// Where the source of that name stands. Throws InputError.
Vec3 source_position(const Settings& settings, const std::string& name);

}  // namespace roomwire
