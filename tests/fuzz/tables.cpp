#include <cmath>

#include "files/input_error.hpp"
#include "files/table.hpp"
#include "room/track.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace roomwire::test {
namespace {

void read_positions(std::string_view bytes) {
  const Table table = parse_table(bytes, "positions.csv",
                                  {{{"file"}, Column::Kind::kText},
                                   {{"x"}, Column::Kind::kMetres},
                                   {{"z"}, Column::Kind::kMetres, true}});
  expect(!table.rows.empty(), "a table has a row");
  for (const Table::Row& row : table.rows) {
    expect(row.texts.size() == 1 && row.numbers.size() == 2, "a row has every column");
    expect(std::isfinite(row.numbers[0]) && std::isfinite(row.numbers[1]), "numbers are finite");
  }
}

void read_a_track(std::string_view bytes) {
  const Track track = parse_track(bytes, "track.csv");
  for (const double seconds : {-1.0, 0.0, 0.5, 1e6}) {
    expect(std::isfinite(length(track.at(seconds))), "a track is always somewhere");
  }
}

}  // namespace

void fuzz(FuzzInput input) {
  for (const auto read : {read_positions, read_a_track}) {
    try {
      read(input.rest());
    } catch (const InputError& error) {
      expect(std::string_view(error.what()).find(".csv") != std::string_view::npos,
             "a refusal names the file");
    }
  }
}

}  // namespace roomwire::test
