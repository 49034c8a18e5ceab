#pragma once

#include "files/table.hpp"
#include "room/geometry.hpp"

namespace roomwire {

/// `other`, and then x, y and an optional z, which may be headed "height".
std::vector<Column> place_columns_and(const Column& other);
/// From a row of those columns. Throws InputError for a place that is in no room.
Vec3 place_in(const Table& table, const Table::Row& row);

}  // namespace roomwire
