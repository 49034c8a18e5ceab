#pragma once

#include <fmt/core.h>

#include "audio/driver.hpp"
#include "config/settings.hpp"

namespace roomwire {

/// An output for each of these sources, if the settings ask for stems. Throws InputError if they
/// list too few channels.
inline std::vector<ExtraChannel> stem_channels(const Settings& settings,
                                               const std::vector<std::string>& names) {
  std::vector<ExtraChannel> stems;
  if (!settings.stems.enabled) return stems;
  const std::vector<std::size_t>& listed = settings.stems.channels;
  if (!listed.empty() && listed.size() < names.size()) {
    settings.origins.fail(
        "stems.channels",
        fmt::format("{} channels are listed for {} sources; list one for each, or remove the list",
                    listed.size(), names.size()));
  }
  for (const std::string& name : names) {
    stems.push_back({name, listed.empty() ? 0 : listed[stems.size()]});
  }
  return stems;
}

}  // namespace roomwire
