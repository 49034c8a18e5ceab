#pragma once

#include <cstddef>
#include <optional>
#include <vector>

namespace roomwire {

/// What the sources leave unexplained.
struct AmbienceSettings {
  bool enabled = true;
  double send_gain_db = 0;
  double gain_db = 0;
  bool mute = false;
};

/// Each source, dry, on an output of its own.
struct StemSettings {
  bool enabled = false;
  /// Counted from 1. Empty for those after the last feed.
  std::vector<std::size_t> channels;
  /// Whether a decoder plays the loudspeaker feeds too.
  bool feeds = true;
};

/// Channels are counted from 1.
struct TalkbackSettings {
  std::optional<std::size_t> input;
  /// Empty for the first two feeds.
  std::vector<std::size_t> outputs;
  double gain_db = 0;
};

}  // namespace roomwire
