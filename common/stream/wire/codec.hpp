#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "stream/wire/format.hpp"

namespace roomwire {

/// Codes one source, a frame at a time.
class FrameEncoder {
 public:
  virtual ~FrameEncoder() = default;
  /// Opus fills `bytes`, but no more than Format::frame_bytes.
  virtual std::string encode(std::span<const float> frame, std::size_t bytes = SIZE_MAX) = 0;
};

/// Decodes one source, a frame at a time, without allocating.
class FrameDecoder {
 public:
  virtual ~FrameDecoder() = default;
  /// False if the bytes are not a frame; it must then be concealed.
  virtual bool decode(std::string_view bytes, std::span<float> frame) = 0;
  /// Gives the next part of a long frame, in the place of the next frame. False if there is none.
  virtual bool play_on(std::span<float> /*frame*/) { return false; }
  /// Invents a frame that carries on from the last.
  virtual void conceal(std::span<float> frame) = 0;
  /// Forgets the earlier frames.
  virtual void reset() = 0;
};

/// The longest string of ambience that a frame can have.
inline std::size_t most_ambience_bytes(const Format& format, std::size_t microphones) {
  return std::min(kMostAmbienceBytes,
                  microphones * (format.frame_size * sizeof(float) + microphones + 8));
}

/// A frame of the float codec.
std::string float_packet(std::span<const float> frame);

std::unique_ptr<FrameEncoder> make_encoder(const Format& format);
std::unique_ptr<FrameDecoder> make_decoder(const Format& format);

}  // namespace roomwire
