#pragma once

#include <nlohmann/json_fwd.hpp>

#include "control/desk.hpp"

namespace roomwire {

/// For GET /desk, for the answer to a change, and for "desk" in /stats.
nlohmann::ordered_json desk_json(const DeskView& desk);
/// On one line. What is not UTF-8 is replaced.
std::string json_line(const nlohmann::ordered_json& json);

}  // namespace roomwire
