#include "room/place_columns.hpp"

#include <fmt/core.h>

#include <span>

#include "files/input_error.hpp"

namespace roomwire {

std::vector<Column> place_columns_and(const Column& other) {
  constexpr auto kMetres = Column::Kind::kMetres;
  const Column z{
      {"z"},
      kMetres,
      true,
      {"height", "h", "up", "altitude", "höhe", "hoehe", "hauteur", "altura", "altezza", "hoogte"}};
  return {other, {{"x"}, kMetres}, {{"y"}, kMetres}, z};
}

Vec3 place_in(const Table& table, const Table::Row& row) {
  const auto numbers = std::span(row.numbers).last(3);
  const Vec3 place{numbers[0], numbers[1], numbers[2]};
  if (length(place) > kFarthestMetres) {
    throw InputError(fmt::format(
        "{}: {} is over {} m from the origin; give metres, or head the columns like 'x (mm)'",
        table.place(row), place_text(place), kFarthestMetres));
  }
  return place;
}

}  // namespace roomwire
