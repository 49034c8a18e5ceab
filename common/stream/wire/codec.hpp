#pragma once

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
  virtual std::string encode(std::span<const float> frame) = 0;
};

/// Decodes one source, a frame at a time, without allocating.
class FrameDecoder {
 public:
  virtual ~FrameDecoder() = default;
  /// False if the bytes are not a frame; it must then be concealed.
  virtual bool decode(std::string_view bytes, std::span<float> frame) = 0;
  /// Invents a frame that carries on from the last.
  virtual void conceal(std::span<float> frame) = 0;
  /// Forgets the earlier frames.
  virtual void reset() = 0;
};

std::unique_ptr<FrameEncoder> make_encoder(const Format& format);
std::unique_ptr<FrameDecoder> make_decoder(const Format& format);

}  // namespace roomwire
