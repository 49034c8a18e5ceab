#include <fmt/core.h>

#include <set>

#include "config/keys/areas.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kMostLoudspeakers = 1024;

void ring_keys(Section& keys, PlaybackSettings::Ring& ring) {
  keys.value("count", ring.count, "How many loudspeakers.").range(2, kMostLoudspeakers).required();
  keys.value("first_angle", ring.first_angle,
             "The direction of channel 1, in degrees from the front. The others follow "
             "counter-clockwise.")
      .range(-360, 360);
}

void ambisonics_keys(Section& keys, PlaybackSettings::Ambisonics& ambisonics) {
  keys.value("order", ambisonics.order, "1, 2 or 3, for 4, 9 or 16 channels.").range(1, 3);
}

void adm_output_keys(Section& keys, PlaybackSettings::AdmOutput& output) {
  keys.parsed("to", output.to, checked_address, "HOST:PORT of the renderer, usually on port 4001.")
      .required();
  keys.value("first_id", output.first_id, "The object of the first source. The others follow.")
      .range(1, 65535);
  keys.value("scale", output.scale, "The metres from the listener that are sent as 1.")
      .range(0.1, kFarthestMetres);
  keys.value("rate_hz", output.rate_hz, "How often a moving source is sent.").range(1, 250);
}

void trim_keys(Section& keys, PlaybackSettings::Trim& trim) {
  keys.value("channel", trim.channel, "The feed, counted from 1.")
      .range(1, kMostLoudspeakers)
      .required();
  keys.value("gain_db", trim.gain_db, "A change of its level.").range(-120, 40);
  keys.value("delay_ms", trim.delay_ms, "A delay, to the nearest sample.").range(0, 1000);
  keys.value("invert", trim.invert, "Reverses its polarity.");
  keys.value("mute", trim.mute, "Silences it.");
}

void check_loudspeakers(const Section& keys, const PlaybackSettings& playback) {
  std::set<std::size_t> trimmed;
  for (const PlaybackSettings::Trim& trim : playback.trims) {
    if (trimmed.insert(trim.channel).second) continue;
    keys.fail(fmt::format("trims.{}", trimmed.size() + 1),
              fmt::format("channel {} has two trims; merge them", trim.channel));
  }
  for (std::size_t index = 0; index < playback.positions.size(); ++index) {
    if (const double away = length(playback.positions[index]); away >= 0.1 && away <= 100) continue;
    keys.fail(fmt::format("positions.{}", index + 1),
              "a loudspeaker must be 0.1 to 100 m away; measure from the listener's head");
  }
  if (const auto repeat = find_repeat(playback.positions)) {
    keys.fail(
        fmt::format("positions.{}", repeat->second + 1),
        fmt::format("loudspeaker {} is at this position too; correct one", repeat->first + 1));
  }
}

void loudspeaker_keys(Section& keys, PlaybackSettings& playback) {
  using enum PlaybackSettings::Layout;
  keys.choice("layout", playback.layout,
              {{"mirror", kMirror},
               {"stereo", kStereo},
               {"5.1", kFivePointOne},
               {"headphones", kHeadphones}},
              "`mirror` is one loudspeaker in the place of each microphone. `5.1` is in the order "
              "L, R, C, LFE, Ls, Rs.");
  keys.section("ring", playback.ring, ring_keys, "Loudspeakers evenly round the listener.");
  keys.value("positions", playback.positions,
             "Each loudspeaker's place, measured from the listener's head.")
      .count(1, kMostLoudspeakers);
  keys.section("ambisonics", playback.ambisonics, ambisonics_keys,
               "B-format in the AmbiX convention (ACN, SN3D), for a decoder or a DAW of your own.");
  keys.alternatives({"layout", "ring", "positions", "ambisonics"});
  keys.value("hrtf", playback.hrtf, "The SOFA file of the head that `headphones` uses.");
  keys.value("listener", playback.listener,
             "The place in the microphones' room that is heard, unless the layout is `mirror`.")
      .by_default("the middle of the microphones, or behind a line of them");
  keys.value("facing", playback.facing,
             "The direction in the microphones' room that becomes the front, in degrees.")
      .range(-360, 360)
      .by_default("0, or towards a line of microphones");
  keys.value("gain_db", playback.gain_db, "A change of level for all feeds.").range(-120, 60);
  keys.section("trims", playback.trims, trim_keys, "Corrections for single loudspeakers.");
  keys.section("adm_osc", playback.adm_osc, adm_output_keys,
               "A decoder sends the sources' positions on as ADM-OSC, for an outside renderer.");
  keys.check([&] { check_loudspeakers(keys, playback); });
}

}  // namespace

void declare_loudspeaker_keys(Section& keys, Settings& settings) {
  keys.section("loudspeakers", settings.loudspeakers, loudspeaker_keys,
               "What the listening room plays on.");
}

}  // namespace roomwire
