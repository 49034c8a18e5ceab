#include "config/room_settings.hpp"

#include "dsp/signal.hpp"

namespace roomwire {

std::vector<Microphone> MicrophoneSettings::placed() const {
  if (circle) {
    return microphone_circle(circle->center, circle->radius, circle->count, circle->first_angle,
                             circle->pattern);
  }
  std::vector<Microphone> microphones;
  const auto place = [&](Vec3 position, const Aim& aim) {
    microphones.push_back({position, direction(aim.facing, aim.elevation), aim.pattern});
  };
  if (line) {
    for (const Vec3 point : line_points(line->along.from, line->along.to, line->along.count))
      place(point, line->aim);
  }
  for (const Listed& listed : list) place(listed.position, listed.aim);
  return microphones;
}

std::vector<float> source_gains(const std::vector<Source>& sources,
                                const std::vector<SourceSettings>& settings,
                                double SourceSettings::* gain) {
  std::vector<float> gains(sources.size(), 1);
  for (std::size_t source = 0; source < sources.size(); ++source) {
    const auto named = std::ranges::find(settings, sources[source].name, &SourceSettings::name);
    if (named == settings.end()) continue;
    gains[source] = named->mute ? 0 : static_cast<float>(gain_from_decibels((*named).*gain));
  }
  return gains;
}

}  // namespace roomwire
