#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "room/open_bank.hpp"

namespace roomwire {

/// Who made a bank, and on what terms, under the names of SOFA's global attributes.
using Credits = std::map<std::string, std::string>;

/// From a SOFA file, or from credits.txt in a folder. Empty if the bank has none.
Credits read_credits(const BankSpec& bank);
/// Writes credits.txt beside a folder's table, unless there are none or the file is there already.
void write_credits(const Credits& credits, const std::filesystem::path& table);

}  // namespace roomwire
