#pragma once

#include <string>

#include "monitor/status.hpp"

namespace roomwire {

// One list of figures, in figures.cpp, gives all of these.

/// For /stats.
std::string stats_json(const Status& status);
/// For /metrics, in Prometheus' text format.
std::string metrics_text(const Status& status);
/// For /history.
std::string history_json(const Status& status);
/// A Markdown table of every metric of every kind of node.
std::string metrics_reference();

}  // namespace roomwire
