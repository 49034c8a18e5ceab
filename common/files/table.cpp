#include "files/table.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>
#include <utility>

#include "files/input_error.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kMostColumns = 16384;
constexpr std::size_t kMostTitleRows = 200;

using Cells = std::vector<std::string>;

/// Splits text into rows of trimmed cells. A cell in quotes may hold separators and line breaks.
class RowReader {
 public:
  RowReader(std::string_view text, char separator) : rest_(text), separator_(separator) {}

  bool done() const { return rest_.empty(); }
  /// Where the last row began.
  std::size_t line() const { return line_; }

  Cells next() {
    line_ = next_line_++;
    Cells cells;
    for (bool more = true; more;) {
      std::string cell = next_cell();
      if (cells.size() < kMostColumns) cells.push_back(std::move(cell));
      more = rest_.starts_with(separator_);
      skip(1);
    }
    while (!cells.empty() && cells.back().empty()) cells.pop_back();
    return cells;
  }

 private:
  void skip(std::size_t count) { rest_.remove_prefix(std::min(count, rest_.size())); }

  std::string next_cell() {
    skip(rest_.find_first_not_of(' '));
    std::string cell = rest_.starts_with('"') ? quoted_part() : "";
    const std::array ends{separator_, '\n'};
    const std::size_t end = rest_.find_first_of(ends.data(), 0, ends.size());
    cell += rest_.substr(0, end);
    skip(end);
    return std::string(trimmed(cell));
  }

  std::string quoted_part() {
    std::size_t end = rest_.find('"', 1);
    while (end != std::string_view::npos && rest_.substr(end).starts_with("\"\"")) {
      end = rest_.find('"', end + 2);
    }
    if (end == std::string_view::npos) return "";  // A stray quote is ordinary text.
    const std::string_view inside = rest_.substr(1, end - 1);
    next_line_ += static_cast<std::size_t>(std::ranges::count(inside, '\n'));
    skip(end + 1);
    return replaced(inside, "\"\"", "\"");
  }

  std::string_view rest_;
  char separator_;
  std::size_t line_ = 0;
  std::size_t next_line_ = 1;
};

/// What brings a unit to metres or seconds.
std::optional<double> divisor_of(std::string_view unit, Column::Kind kind) {
  using enum Column::Kind;
  struct Unit {
    std::string_view name;
    Column::Kind kind;
    double divisor;
  };
  static constexpr std::array<Unit, 9> kUnits{{{"m", kMetres, 1},
                                               {"metres", kMetres, 1},
                                               {"meters", kMetres, 1},
                                               {"cm", kMetres, 100},
                                               {"mm", kMetres, 1000},
                                               {"s", kSeconds, 1},
                                               {"sec", kSeconds, 1},
                                               {"seconds", kSeconds, 1},
                                               {"ms", kSeconds, 1000}}};
  if (unit.empty()) return 1;
  for (const Unit& known : kUnits) {
    if (known.name == unit && known.kind == kind) return known.divisor;
  }
  return std::nullopt;
}

/// Where a wanted column stands.
struct Match {
  std::size_t cell = 0;
  /// Absent for a unit that we do not know.
  std::optional<double> divisor;
};

std::vector<Match> matches_in(const Cells& headings, const Column& column) {
  std::vector<Match> matches;
  for (std::size_t cell = 0; cell < headings.size(); ++cell) {
    const std::string heading = lower_case(trimmed(replaced(headings[cell], "#", "")));
    for (const std::string_view name : column.names) {
      if (!heading.starts_with(name)) continue;
      std::string unit = heading.substr(name.size());
      if (!unit.empty() && unit.find_first_of(" _/([:*") != 0) continue;
      const bool bracketed = unit.find_first_of("([") != std::string::npos;
      std::erase_if(unit, [](char c) { return std::string_view(" _/()[]:*").find(c) < 9; });
      const auto divisor = divisor_of(unit, column.kind);
      const bool imperial = unit == "ft" || unit == "feet" || unit == "in" || unit == "inches";
      if (divisor || bracketed || imperial) matches.push_back({cell, divisor});
    }
  }
  return matches;
}

struct Header {
  RowReader rest;
  Cells headings;
};

Header find_header(std::string_view text, const std::string& name,
                   const std::vector<Column>& columns) {
  std::vector<std::string_view> wanted;
  for (const Column& column : columns) {
    if (!column.optional) wanted.push_back(column.names.front());
  }
  std::vector<std::string_view> fewest_missing = wanted;
  std::size_t best_line = 1;
  for (const char separator : {',', ';', '\t', '|', ' '}) {
    RowReader reader(text, separator);
    for (std::size_t row = 0; row < kMostTitleRows && !reader.done(); ++row) {
      Cells cells = reader.next();
      if (separator == ' ' && !cells.empty() && cells[0] == "#") cells.erase(cells.begin());
      std::vector<std::string_view> missing;
      for (const Column& column : columns) {
        if (!column.optional && matches_in(cells, column).empty())
          missing.push_back(column.names[0]);
      }
      if (missing.empty()) return {reader, cells};
      if (missing.size() < fewest_missing.size()) {
        fewest_missing = missing;
        best_line = reader.line();
      }
    }
  }
  throw InputError(
      fmt::format("{}:{}: no column is headed '{}'; the table needs a heading row such as {}", name,
                  best_line, fewest_missing.front(), fmt::join(wanted, ",")));
}

std::optional<Match> locate(const Column& column, const Cells& headings, const std::string& place) {
  std::vector<Match> matches = matches_in(headings, column);
  if (matches.empty()) matches = matches_in(headings, {column.synonyms, column.kind});
  if (matches.empty()) return std::nullopt;
  const std::string heading = in_quotes(headings[matches[0].cell]);
  if (matches.size() > 1) {
    throw InputError(fmt::format("{}: two columns, {} and {}, mean the same; rename one", place,
                                 heading, in_quotes(headings[matches[1].cell])));
  }
  if (!matches[0].divisor) {
    throw InputError(
        fmt::format("{}: the unit of {} is unknown; use m, cm, mm, s or ms", place, heading));
  }
  return matches[0];
}

/// Reads numbers with one decimal mark throughout, so that "1,234" among "0.5" is never misread.
class NumberReader {
 public:
  /// Throws the reason, for the caller to add the place.
  double read(std::string_view cell) {
    std::string text = replaced(cell, "\u2212", "-");
    if (text.starts_with('\'')) text.erase(0, 1);  // A spreadsheet's mark for "keep as typed".
    if (text.starts_with('+') && !text.starts_with("+-")) text.erase(0, 1);
    const std::size_t mark = text.find_last_of(".,");
    const char found = mark == std::string::npos ? mark_ : std::exchange(text[mark], '.');
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc{} || end != text.data() + text.size() || !std::isfinite(value)) {
      throw InputError("is not a number; write it like -1234.5, with no unit or thousands mark");
    }
    if (mark_ != 0 && found != mark_) {
      throw InputError(
          fmt::format("has '{}' where earlier numbers have '{}'; use one decimal mark, "
                      "and no thousands mark",
                      found, mark_));
    }
    mark_ = found;
    return value;
  }

 private:
  char mark_ = 0;
};

bool is_comment(const Cells& cells) {
  return cells[0].starts_with("# ") || cells[0] == "#" ||
         (cells[0].starts_with('#') && cells.size() == 1);
}

/// `filled` is what the column's cells must be, once that is known.
void read_cell(std::string_view cell, const Column& column, double divisor, NumberReader& numbers,
               std::optional<bool>& filled, Table::Row& row) {
  if (!filled) filled = !cell.empty() || !column.optional;
  if (cell.empty() == *filled) {
    throw InputError(*filled ? "is empty; fill it in or remove the row"
                             : "follows empty cells; fill them in");
  }
  if (column.kind == Column::Kind::kText) {
    row.texts.emplace_back(cell);
  } else {
    row.numbers.push_back(cell.empty() ? 0 : numbers.read(cell) / divisor);
  }
}

/// The heading of a column of numbers that nobody asked for, unless it merely counts the rows.
std::optional<std::string> unread_numbers(RowReader reader, const Cells& headings,
                                          const std::vector<std::optional<Match>>& matches) {
  constexpr std::size_t kSampleRows = 8;
  std::vector<Cells> rows;
  while (rows.size() < kSampleRows && !reader.done()) {
    Cells cells = reader.next();
    if (cells.empty() || is_comment(cells)) continue;
    cells.resize(headings.size());
    rows.push_back(std::move(cells));
  }
  for (std::size_t cell = 0; cell < headings.size(); ++cell) {
    const auto is_read = [&](const auto& match) { return match && match->cell == cell; };
    const auto is_number = [&](const Cells& row) {
      return !row[cell].empty() &&
             row[cell].find_first_not_of("0123456789+-.,") == std::string::npos;
    };
    if (std::ranges::any_of(matches, is_read) || !std::ranges::all_of(rows, is_number)) continue;
    const std::size_t first = !rows.empty() && rows[0][cell] == "0" ? 0 : 1;
    for (std::size_t row = 0; row < rows.size(); ++row) {
      if (rows[row][cell] != std::to_string(first + row)) return headings[cell];
    }
  }
  return std::nullopt;
}

std::string doubt_of(const std::string& name, const Header& header,
                     const std::vector<Column>& columns,
                     const std::vector<std::optional<Match>>& matches) {
  for (std::size_t index = 0; index < columns.size(); ++index) {
    if (matches[index] || columns[index].kind != Column::Kind::kMetres) continue;
    const auto heading = unread_numbers(header.rest, header.headings, matches);
    if (!heading) break;
    return fmt::format("{0}:{1}: no column is headed '{2}', so {2} is 0; if {3} is {2}, rename it",
                       name, header.rest.line(), columns[index].names[0], in_quotes(*heading));
  }
  return "";
}

InputError too_long(const std::string& name, std::size_t most_rows) {
  return InputError{
      fmt::format("{}: has more than the limit of {} rows; remove some", name, most_rows)};
}

}  // namespace

std::string Table::place(const Row& row) const {
  return fmt::format("{}:{}", name, row.line);
}

Table parse_table(std::string_view bytes, const std::string& name,
                  const std::vector<Column>& columns, std::size_t most_rows) {
  const Text text = decode_text(bytes, name);
  auto [reader, headings] = find_header(text.utf8, name, columns);
  Table table{name, text.guessed, {}};
  std::vector<std::optional<Match>> matches;
  for (const Column& column : columns) {
    matches.push_back(locate(column, headings, table.place({reader.line()})));
  }
  table.doubt = doubt_of(name, {reader, headings}, columns, matches);
  NumberReader numbers;
  std::vector<std::optional<bool>> filled(columns.size());
  while (!reader.done()) {
    const Cells cells = reader.next();
    if (cells.empty() || is_comment(cells) || cells == headings) continue;
    if (table.rows.size() == most_rows) throw too_long(name, most_rows);
    Table::Row& row = table.rows.emplace_back(Table::Row{reader.line()});
    if (cells.size() > headings.size()) {
      throw InputError(
          fmt::format("{}: {} cells under {} headings; if numbers have decimal commas, "
                      "separate the cells with semicolons",
                      table.place(row), cells.size(), headings.size()));
    }
    for (std::size_t index = 0; index < columns.size(); ++index) {
      const Match match = matches[index].value_or(Match{cells.size(), 1});
      const std::string_view cell =
          match.cell < cells.size() ? cells[match.cell] : std::string_view();
      try {
        read_cell(cell, columns[index], *match.divisor, numbers, filled[index], row);
      } catch (const InputError& reason) {
        throw InputError(fmt::format("{}: {} in column {} {}", table.place(row),
                                     cell.empty() ? "the cell" : in_quotes(cell),
                                     columns[index].names[0], reason.what()));
      }
    }
  }
  if (table.rows.empty()) throw InputError(name + ": has headings but no rows; add at least one");
  return table;
}

Table read_table(const std::filesystem::path& file, const std::vector<Column>& columns,
                 std::size_t most_rows) {
  // In every encoding a row is a line with a digit. As many again may be titles and comments.
  std::size_t lines = 0;
  bool has_digit = false;
  const auto count_lines = [&](std::string_view bytes) {
    for (const char byte : bytes) {
      if (byte >= '0' && byte <= '9') has_digit = true;
      if ((byte == '\n' || byte == '\r') && std::exchange(has_digit, false)) ++lines;
    }
    if (lines > 2 * most_rows + kMostTitleRows) throw too_long(file.string(), most_rows);
  };
  return parse_table(read_bytes(file, kMostTableBytes, count_lines), file.string(), columns,
                     most_rows);
}

void log_doubt(const Table& table) {
  if (!table.doubt.empty()) spdlog::warn("{}", table.doubt);
}

std::string table_cell(std::string_view text) {
  if (text.find_first_of(",\"\n") == std::string_view::npos) return std::string(text);
  return '"' + replaced(text, "\"", "\"\"") + '"';
}

}  // namespace roomwire
