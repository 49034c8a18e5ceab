#include "config/keys/areas.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kMostChannels = 1024;

void ambience_keys(Section& keys, AmbienceSettings& ambience) {
  keys.value("enabled", ambience.enabled, "Whether the encoder sends it.");
  keys.value("send_gain_db", ambience.send_gain_db, "A change of its level at the encoder.")
      .range(-120, 40);
  keys.value("gain_db", ambience.gain_db, "A change of its level at the decoder.").range(-120, 40);
  keys.value("mute", ambience.mute, "Silences it, at whichever site says so.");
}

void stem_keys(Section& keys, StemSettings& stems) {
  keys.value("enabled", stems.enabled, "Whether the node has these outputs.");
  keys.value("channels", stems.channels, "The output channel of each source, counted from 1.")
      .range(1, kMostChannels)
      .by_default("those after the last feed");
  keys.value("feeds", stems.feeds, "If false, a decoder plays the stems in place of the feeds.");
  keys.check([&] {
    if (!keys.given("enabled")) stems.enabled = keys.given("channels") || !stems.feeds;
  });
}

void talkback_keys(Section& keys, TalkbackSettings& talkback) {
  keys.value("input", talkback.input, "The input channel of this site's talkback microphone.")
      .range(1, kMostChannels);
  keys.value("outputs", talkback.outputs, "The output channels that play a far room's talkback.")
      .range(1, kMostChannels)
      .by_default("those of the first two feeds");
  keys.value("gain_db", talkback.gain_db, "A change of its level on those outputs.")
      .range(-120, 40);
}

}  // namespace

void declare_mixing_keys(Section& keys, Settings& settings) {
  keys.section("ambience", settings.ambience, ambience_keys,
               "All that the sources leave unexplained: guests, applause, a player's sway.");
  keys.section("stems", settings.stems, stem_keys,
               "Each source, dry and before its fader, on an output of its own.");
  keys.section("talkback", settings.talkback, talkback_keys,
               "A microphone that goes dry to the far site while the desk's button is held.");
}

}  // namespace roomwire
