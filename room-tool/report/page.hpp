#pragma once

#include <string>

#include "room-tool/report/advice.hpp"

namespace roomwire {

/// One HTML file that needs no other.
std::string report_html(const Survey& survey, const Verdict& verdict);
/// The same figures, for scripts.
std::string report_json(const Survey& survey, const Verdict& verdict);

}  // namespace roomwire
