#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "field/ambience/basis.hpp"
#include "stream/wire/channel_codec.hpp"

namespace roomwire {

// The bytes of a frame's ambience. docs/wire-format.md gives their layout.

/// The bits of each weight in the pattern that spreads the noise fill.
constexpr unsigned kSpreadBits = 6;

/// What the channels are multiplied by for coding, so that no mixture of microphones overloads it.
float channel_gain(std::size_t microphones);

/// The sizes that a channel may have in the second form.
constexpr std::size_t kLargestChannel = 509;
std::size_t channel_size_at_most(std::size_t bytes);

/// What the second form of a frame says. Decoders of version 0.2 know only the first.
struct AmbienceExtras {
  /// How many of the stream's frames this one lasts: 1, 2 or 4.
  std::size_t length = 1;
  /// Of every channel that sounds.
  std::size_t bands = 0;
  /// Each channel is its own microphone.
  bool plain = false;
  /// The share of the sources that is not to be rendered by the end of the frame, since the
  /// ambience brings it.
  float withheld = 0;
};

/// The most that a frame takes besides its channels and its patterns.
inline std::size_t ambience_header_bytes(const std::optional<AmbienceExtras>& extras) {
  return !extras ? 1 : extras->withheld > 0 ? 3 : 2;
}

/// Writes a frame's parts, in the order in which they are declared.
class AmbienceWriter {
 public:
  /// Without `extras` it writes the first form, whose channels must have one of `modes`.
  AmbienceWriter(std::size_t channels, const std::optional<AmbienceExtras>& extras,
                 std::span<const ChannelMode> modes);

  void add_channel(const ChannelMode& mode, std::string_view bytes);
  void add_pattern(std::size_t channel, const BasisPattern& pattern);

  /// Empty if there is nothing to say.
  std::string bytes() const { return idle_ ? "" : bytes_; }

 private:
  /// None in the second form.
  std::span<const ChannelMode> modes_;
  std::string bytes_;
  bool idle_;
};

/// A frame whose structure has been checked. It points into the bytes, and does not allocate.
struct AmbienceFrame {
  struct Channel {
    ChannelMode mode;
    std::string_view bytes;
  };
  struct PackedPattern {
    std::optional<std::size_t> channel;
    unsigned bits = 0;
    std::string_view bytes;

    void unpack(std::span<std::int8_t> weights) const;
  };
  static constexpr std::size_t kMostPatterns = 8;

  AmbienceExtras extras;
  Bands fill{};
  /// Those from `channel_count` on are silent.
  std::array<Channel, kMostAmbienceChannels> channels{};
  std::size_t channel_count = 0;
  std::array<PackedPattern, kMostPatterns> patterns{};
  std::size_t pattern_count = 0;

  /// `modes` are the format's.
  static std::optional<AmbienceFrame> parse(std::string_view bytes, const Format& format,
                                            std::span<const ChannelMode> modes,
                                            std::size_t microphones);
};

}  // namespace roomwire
