#include "config/keys/areas.hpp"
#include "files/cache.hpp"

namespace roomwire {
namespace {

void band_keys(Section& keys, Band& band) {
  keys.value("low_hz", band.low_hz, "The lower edge.").range(0, 96000).required();
  keys.value("high_hz", band.high_hz, "The upper edge.").above(0, 96000).required();
  keys.check([&] {
    if (band.high_hz <= band.low_hz) keys.fail("high_hz", "'high_hz' must be above 'low_hz'");
  });
}

void extraction_keys(Section& keys, ExtractionSettings& extraction) {
  keys.choice("method", extraction.method,
              {{"causal", Method::kCausal}, {"pseudo-inverse", Method::kPseudoInverse}},
              "`causal` works at delays that musicians can play with; `pseudo-inverse` is the "
              "papers' method, and needs a long delay.");
  keys.value("lookahead_ms", extraction.lookahead_ms,
             "How long the filters listen after the direct sound arrives. More is more exact, and "
             "adds as much latency.")
      .range(0, 10000);
  keys.value("delay_ms", extraction.delay_ms,
             "The whole delay from emission, travel time included: the papers' Tc.")
      .range(0, 10000);
  keys.alternatives({"lookahead_ms", "delay_ms"});
  keys.value("regularisation", extraction.regularisation,
             "Higher is less exact, and more robust to noise and to a room that has changed.")
      .above(0, 1);
  keys.value("taps", extraction.taps,
             "The length of the inverse filters; 0 follows the bank. With moving sources, `causal` "
             "chooses its own.")
      .range(0, 1 << 20);
  keys.section("band", extraction.band, band_keys, "The band-pass D of `pseudo-inverse`.");
  keys.choice("feedback", extraction.feedback, {{"auto", Feedback::kAuto}, {"off", Feedback::kOff}},
              "Whether the late reverberation of moving sources is subtracted, where that is "
              "stable.");
  keys.value("cache", extraction.cache,
             "The folder that keeps designed filters. All that it holds can be deleted.")
      .by_default("~/.cache/roomwire");
  keys.check([&] {
    if (!keys.given("cache")) extraction.cache = cache_folder();
    if (extraction.band && extraction.method != Method::kPseudoInverse) {
      keys.fail("band", "'band' belongs to 'method: pseudo-inverse'; choose that, or remove it");
    }
  });
}

void motion_keys(Section& keys, MotionSettings& motion) {
  keys.value("rate_hz", motion.rate_hz,
             "How many positions a second travel with the sound: the paper's Fp.")
      .range(1, 1000);
  keys.value("fade_ms", motion.fade_ms,
             "The cross-fade from one position to the next: the paper's Tcf.")
      .range(0, 1000)
      .by_default("the whole time between them");
  keys.value("blend", motion.blend,
             "Blend the bank's positions round a source. If false, the nearest is used.");
}

void learning_keys(Section& keys, LearningSettings& learning) {
  keys.value("enabled", learning.enabled, "If false, the bank is used as it is.");
  keys.value("frozen", learning.frozen, "Use what has been learned, and learn no more.");
  keys.value("remember", learning.remember,
             "Keep what was learned for the next start, in the state folder.");
}

}  // namespace

void declare_extraction_keys(Section& keys, Settings& settings) {
  keys.section("extraction", settings.extraction, extraction_keys,
               "How the encoder turns microphones into sources.");
  keys.section("motion", settings.motion, motion_keys, "How both sites follow sources that move.");
  keys.section("learning", settings.learning, learning_keys,
               "How an encoder learns the responses from the players, if all of them stand.");
}

}  // namespace roomwire
