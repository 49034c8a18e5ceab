#pragma once

#include "monitor/ledger.hpp"
#include "monitor/snapshot.hpp"

namespace roomwire {

// The part of figures.cpp's list that is about one stream.

void enter(const Ledger& out, const Level& level);
void enter(const Ledger& out, const StreamStats& stream);

}  // namespace roomwire
