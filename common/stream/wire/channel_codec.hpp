#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "field/hearing/bands.hpp"
#include "stream/wire/format.hpp"

namespace roomwire {

// A channel whose size and bandwidth change from frame to frame, and which may fall silent. With
// Opus, the length of its frames may change too.

Framing framing_of(const Format& format);

/// One size and bandwidth of a frame.
struct ChannelMode {
  /// None is silence.
  std::size_t bytes = 0;
  /// The bands, from the lowest, that it carries.
  std::size_t bands = 0;

  bool operator==(const ChannelMode&) const = default;
};

/// The modes that every decoder of ambience knows. A frame names its mode by its place here, and
/// the first is silence.
std::vector<ChannelMode> channel_modes(const Format& format);

class ChannelEncoder {
 public:
  virtual ~ChannelEncoder() = default;
  /// Gives exactly mode.bytes. If the link is `lossy`, frames lean less on those before them.
  virtual std::string encode(std::span<const float> frame, const ChannelMode& mode, bool lossy) = 0;
};

/// Does not allocate.
class ChannelDecoder {
 public:
  virtual ~ChannelDecoder() = default;
  /// `bytes` are mode.bytes long, and may be anything.
  virtual void decode(std::string_view bytes, const ChannelMode& mode, std::span<float> frame) = 0;
  /// Invents a frame that carries on from the last.
  virtual void conceal(std::span<float> frame) = 0;
  virtual void reset() = 0;
};

/// Opus for an Opus stream. A float stream has no look-ahead for Opus, so it gets ADPCM.
std::unique_ptr<ChannelEncoder> make_channel_encoder(const Format& format);
std::unique_ptr<ChannelDecoder> make_channel_decoder(const Format& format);

}  // namespace roomwire
