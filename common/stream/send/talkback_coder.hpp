#pragma once

#include <cmath>
#include <vector>

#include "stream/wire/codec.hpp"

namespace roomwire {

/// Codes the talkback while somebody talks, and gives no bytes otherwise.
class TalkbackCoder {
 public:
  TalkbackCoder(const Format& format, double sample_rate)
      : encoder_(make_encoder(format)),
        bytes_(static_cast<std::size_t>(bytes_in_frame(kKbps, format.frame_size, sample_rate))),
        hang_(static_cast<std::size_t>(kHang * sample_rate) + format.frame_size) {}

  std::string code(std::span<const float> sound) {
    frame_.assign(sound.begin(), sound.end());
    std::ranges::replace_if(frame_, [](float sample) { return !std::isfinite(sample); }, 0.F);
    const bool silent = std::ranges::all_of(frame_, [](float sample) { return sample == 0; });
    left_ = silent ? left_ - std::min(left_, sound.size()) : hang_;
    return left_ > 0 ? encoder_->encode(frame_, bytes_) : std::string();
  }

 private:
  static constexpr double kKbps = 80;
  /// Seconds of silence that are still sent, so that a decoder has only silence to conceal.
  static constexpr double kHang = 0.05;

  std::unique_ptr<FrameEncoder> encoder_;
  std::size_t bytes_;
  std::size_t hang_;
  std::size_t left_ = 0;
  std::vector<float> frame_;
};

}  // namespace roomwire
