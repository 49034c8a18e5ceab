#pragma once

#include <string>
#include <vector>

#include "echo/checked_paths.hpp"
#include "echo/echo_shape.hpp"
#include "echo/echo_stats.hpp"

namespace roomwire {

struct SoundCheck {
  /// Empty if the report names a failure.
  CheckedPaths paths;
  SoundCheckReport report;
};

/// Finds every echo path by least squares, from independent noise on all loudspeakers at once.
/// It may come up to EchoShape::longest_delay() late, and DC and hum do it no harm.
/// A recording that is too short for the shape's taps gives only the start of each path.
SoundCheck solve_sound_check(const EchoShape& shape, ConstView all_feeds, ConstView recording);

/// The result in one line, and a line for each fault.
std::string check_summary(const SoundCheckReport& report);
std::vector<std::string> check_faults(const SoundCheckReport& report);
void log_check(const SoundCheckReport& report);

}  // namespace roomwire
