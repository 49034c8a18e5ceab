#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace roomwire {

constexpr std::size_t kMostTableBytes = 256'000'000;

constexpr std::size_t kMostTableRows = 20'000'000;

/// A column to look for.
struct Column {
  /// Metres and seconds may be headed with another unit, as in "x (cm)" or "t_ms".
  enum class Kind { kText, kNumber, kMetres, kSeconds };

  /// Its heading in lower case, then any others that mean the same.
  std::vector<std::string_view> names;
  Kind kind = Kind::kNumber;
  /// An optional column may be missing, or empty throughout: it reads as 0 or as no text.
  bool optional = false;
  /// Headings that stand for it only in a table that has none of `names`.
  std::vector<std::string_view> synonyms;
};

/// The wanted columns of a table, in the order in which they were asked for.
struct Table {
  struct Row {
    std::size_t line = 0;
    /// One for each column that is not text.
    std::vector<double> numbers;
    /// One for each column of text.
    std::vector<std::string> texts;
  };

  std::string name;
  /// See Text::guessed.
  bool guessed_encoding = false;
  /// At least one.
  std::vector<Row> rows;
  /// Set if an optional column is missing, and one with an unknown heading may have meant it.
  std::string doubt;

  /// As in "track.csv:7".
  std::string place(const Row& row) const;
};

/// Reads a table as people and spreadsheets save it: in any encoding; separated by commas,
/// semicolons, tabs, bars or spaces; with decimal points or commas; with titles, comments, empty
/// rows and other columns; in any column order and letter case. Throws InputError for the rest.
Table parse_table(std::string_view bytes, const std::string& name,
                  const std::vector<Column>& columns, std::size_t most_rows = kMostTableRows);
Table read_table(const std::filesystem::path& file, const std::vector<Column>& columns,
                 std::size_t most_rows = kMostTableRows);

/// Warns of Table::doubt, if there is one.
void log_doubt(const Table& table);

/// The text as a cell of a comma-separated file.
std::string table_cell(std::string_view text);

}  // namespace roomwire
