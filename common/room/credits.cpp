#include "room/credits.hpp"

#include <fmt/core.h>

#include <array>
#include <sstream>

#include "files/atomic_file.hpp"
#include "files/text.hpp"
#include "room/netcdf_file.hpp"

namespace roomwire {
namespace {

constexpr std::array kNames{"Title",        "AuthorContact", "Organization",
                            "License",      "References",    "Origin",
                            "DatabaseName", "Comment",       "RoomDescription"};
constexpr std::size_t kMostBytes = 1 << 20;

std::filesystem::path file_beside(const std::filesystem::path& table) {
  return table.parent_path() / "credits.txt";
}

Credits read_attributes(const std::filesystem::path& file) {
  const NetcdfFile sofa(file, NetcdfFile::Mode::kRead);
  Credits credits;
  for (const char* name : kNames) credits[name] = sofa.attribute(name);
  return credits;
}

/// "Name: text" begins an entry. Any other line goes on with the last one, or else is a comment.
Credits read_entries(const std::filesystem::path& file) {
  Credits credits;
  if (!std::filesystem::exists(file)) return credits;
  std::istringstream lines(read_text(file, kMostBytes).utf8);
  std::string entry = "Comment";
  for (std::string line; std::getline(lines, line);) {
    for (const std::string name : kNames) {
      if (!lower_case(line).starts_with(lower_case(name) + ':')) continue;
      entry = name;
      line.erase(0, name.size() + 1);
      break;
    }
    credits[entry].append(trimmed(line)).push_back('\n');
  }
  for (auto& [name, text] : credits) text = std::string(trimmed(text));
  return credits;
}

}  // namespace

Credits read_credits(const BankSpec& bank) {
  if (bank.room) return {};
  Credits credits = bank.sofa.empty() ? read_entries(file_beside(wav_bank_table(bank.wav)))
                                      : read_attributes(bank.sofa);
  std::erase_if(credits, [](const auto& entry) { return entry.second.empty(); });
  return credits;
}

void write_credits(const Credits& credits, const std::filesystem::path& table) {
  if (credits.empty() || std::filesystem::exists(file_beside(table))) return;
  std::string lines;
  for (const auto& [name, text] : credits) {
    lines += fmt::format("{}: {}\n", name, replaced(text, "\n", "\n  "));
  }
  write_file(file_beside(table), lines);
}

}  // namespace roomwire
