#include "room/place_columns.hpp"

#include <fmt/core.h>

#include "files/input_error.hpp"

namespace roomwire {

std::vector<Column> place_columns_and(const Column& other) {
  constexpr auto kMetres = Column::Kind::kMetres;
  return {{{"x"}, kMetres}, {{"y"}, kMetres}, {{"z"}, kMetres, true}, other};
}

Vec3 place_in(const Table& table, const Table::Row& row) {
  const Vec3 place{row.numbers[0], row.numbers[1], row.numbers[2]};
  if (length(place) > kFarthestMetres) {
    throw InputError(fmt::format(
        "{}: {} is over {} m from the origin; give metres, or head the columns like 'x (mm)'",
        table.place(row), place_text(place), kFarthestMetres));
  }
  return place;
}

}  // namespace roomwire
