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

}  // namespace roomwire
