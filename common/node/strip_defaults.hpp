#pragma once

#include <algorithm>

#include "config/room_settings.hpp"
#include "control/desk.hpp"

namespace roomwire {

/// For each source, the mute and that gain of the settings with its name.
inline std::vector<StripGroup::Source> source_strips(const std::vector<Source>& sources,
                                                     const std::vector<SourceSettings>& settings,
                                                     double SourceSettings::* gain) {
  std::vector<StripGroup::Source> strips;
  for (const Source& source : sources) {
    const auto named = std::ranges::find(settings, source.name, &SourceSettings::name);
    strips.push_back({source.name, named == settings.end()
                                       ? StripDefault{}
                                       : StripDefault{(*named).*gain, named->mute}});
  }
  return strips;
}

/// The gains of a desk that nobody has touched.
inline GroupGains default_gains(const StripGroup& group) {
  Desk desk;
  desk.declare(group);
  return desk.gains(group);
}

/// Whether the microphones alone could not stand in for the sources and the ambience.
inline bool changes_balance(const GroupGains& gains) {
  return std::ranges::any_of(gains.sources, [&](float gain) { return gain != gains.ambience; });
}

}  // namespace roomwire
