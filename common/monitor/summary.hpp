#pragma once

#include <string>
#include <vector>

#include "monitor/warnings.hpp"

namespace roomwire {

/// For the log at the start, and for --check: the audio, the sources and the latency budget.
std::vector<std::string> summary_lines(const Snapshot& snapshot);
/// "latency 12.7 ms = capture 2.7 + extraction 5.0 + codec 5.0".
std::string latency_line(const StreamStats& stream);
/// One line on how a stream and its node are doing.
std::string status_line(const Snapshot& snapshot, const StreamStats& stream);
/// What the sites at the other end are told of this one.
SiteStatus site_status(const Snapshot& snapshot, const std::vector<Warning>& warnings);

}  // namespace roomwire
