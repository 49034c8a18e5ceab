#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "field/ambience/basis.hpp"
#include "stream/wire/channel_codec.hpp"

namespace roomwire {

// The bytes of a frame's ambience. docs/ambience.md gives their layout.

constexpr std::size_t kAmbienceHeaderBytes = 1;
constexpr std::size_t kFillBytes = 5;
/// The bits of each weight in the pattern that spreads the noise fill.
constexpr unsigned kSpreadBits = 6;

/// What the channels are multiplied by for coding, so that no mixture of microphones overloads it.
float channel_gain(std::size_t microphones);

/// Writes a frame's parts, in the order in which they are declared.
class AmbienceWriter {
 public:
  /// `fill` is the energy of the noise fill.
  AmbienceWriter(std::size_t channels, const Bands& fill);
  void add_channel(std::size_t mode, std::string_view bytes);
  /// With no channel, the pattern is the spread of the noise fill.
  void add_pattern(std::optional<std::size_t> channel, const Pattern& pattern);
  /// Empty if there is nothing to say.
  std::string bytes() const { return bytes_.size() > kAmbienceHeaderBytes ? bytes_ : ""; }

 private:
  std::string bytes_;
};

/// A frame whose structure has been checked. It points into the bytes, and does not allocate.
struct AmbienceFrame {
  struct Channel {
    std::size_t mode = 0;
    std::string_view bytes;
  };
  struct PackedPattern {
    std::optional<std::size_t> channel;
    unsigned bits = 0;
    std::string_view bytes;

    void unpack(std::span<std::int8_t> weights) const;
  };
  static constexpr std::size_t kMostPatterns = 8;

  Bands fill{};
  /// Those from `channel_count` on are silent.
  std::array<Channel, kMostAmbienceChannels> channels{};
  std::size_t channel_count = 0;
  std::array<PackedPattern, kMostPatterns> patterns{};
  std::size_t pattern_count = 0;

  static std::optional<AmbienceFrame> parse(std::string_view bytes,
                                            std::span<const ChannelMode> modes,
                                            std::size_t microphones);
};

}  // namespace roomwire
