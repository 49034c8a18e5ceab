#pragma once

#include <memory>
#include <span>
#include <string>

struct OpusEncoder;

namespace roomwire {

/// Throws if `result` is one of Opus's errors.
int checked_opus(int result);

/// Opus in its low-delay mode, for one channel. Each packet has exactly the size that is asked for.
class MonoOpusEncoder {
 public:
  MonoOpusEncoder(std::size_t codec_rate, int complexity);

  /// `request` is one of Opus's OPUS_SET_..._REQUEST.
  void set(int request, int value);
  /// Expecting a little loss hardly costs, and shortens the error that follows a concealed frame.
  void expect_loss(bool heavy);
  void reset();
  std::string encode(std::span<const float> frame, std::size_t bytes);

 private:
  std::unique_ptr<OpusEncoder, void (*)(OpusEncoder*)> opus_;
};

}  // namespace roomwire
