#include "config/keys/areas.hpp"

namespace roomwire {
namespace {

void sound_check_keys(Section& keys, SoundCheckSettings& check) {
  using enum SoundCheckSettings::When;
  keys.choice(
      "when", check.when,
      {{"first-start", kFirstStart}, {"every-start", kEveryStart}, {"on-request", kOnRequest}},
      "When it runs unasked. `first-start` is whenever no stored result fits.");
  keys.value("level_db", check.level_db,
             "The RMS level of its noise on all loudspeakers together, in dBFS.")
      .range(-80, -12);
  keys.value("file", check.file, "The WAV file that keeps its result for the next start.")
      .by_default("one for this room file and device, under `~/.local/state/roomwire`");
}

void echo_keys(Section& keys, EchoSettings& echo) {
  keys.value("cancel", echo.cancel,
             "Whether the loudspeakers' sound is taken out of the microphones (AEC). Turn it off "
             "if everyone wears headphones.");
  keys.value("tail_ms", echo.tail_ms,
             "How long an echo is cancelled: the sound card's round trip, and about three quarters "
             "of the reverberation time.")
      .range(20, 2000);
  keys.value("howl_guard", echo.howl_guard,
             "Whether the loudspeakers are turned down when the loop through both rooms rings.");
  keys.section("sound_check", echo.sound_check, sound_check_keys,
               "Noise on all loudspeakers, from which the echo paths are measured.");
}

}  // namespace

void declare_echo_keys(Section& keys, Settings& settings) {
  keys.section("echo", settings.echo, echo_keys, "Echo cancellation in `duplex-node`.");
}

}  // namespace roomwire
