#pragma once

#include <filesystem>

#include "room/open_bank.hpp"

namespace roomwire {

constexpr const char* kBankHelp =
    "A SOFA file, a positions.csv or its folder, or a room file (.yaml)";

/// The bank that a path on the command line names, as it is stored: a room file gives its bank and
/// microphones, but not its resampling and cleaning.
BankSpec stored_bank_spec(const std::filesystem::path& path);

}  // namespace roomwire
