#include "stream/wire/codec.hpp"

#include <opus.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <vector>

#include "stream/wire/channel_codec.hpp"
#include "stream/wire/mono_opus.hpp"

namespace roomwire {
namespace {

static_assert(std::endian::native == std::endian::little, "float frames are copied as they are");

class OpusFrameEncoder final : public FrameEncoder {
 public:
  explicit OpusFrameEncoder(const Format& format)
      : frame_bytes_(format.frame_bytes), opus_(format.codec_rate, kComplexity) {
    opus_.expect_loss(false);
  }

  std::string encode(std::span<const float> frame, std::size_t most) override {
    return opus_.encode(frame, std::min(most, frame_bytes_));
  }

 private:
  static constexpr int kComplexity = 10;

  std::size_t frame_bytes_;
  MonoOpusEncoder opus_;
};

class OpusFrameDecoder final : public FrameDecoder {
 public:
  explicit OpusFrameDecoder(const Format& format) : decoded_(framing_of(format).longest_frame()) {
    int error = 0;
    opus_.reset(opus_decoder_create(static_cast<opus_int32>(format.codec_rate), 1, &error));
    checked_opus(error);
  }

  bool decode(std::string_view bytes, std::span<float> frame) override {
    const int samples = bytes.empty() ? 0 : run(bytes, decoded_);
    const bool whole = samples > 0 && static_cast<std::size_t>(samples) % frame.size() == 0;
    rest_ = std::span(decoded_).first(whole ? static_cast<std::size_t>(samples) : 0);
    return play_on(frame);
  }

  bool play_on(std::span<float> frame) override {
    if (rest_.empty()) return false;
    std::ranges::copy(rest_.first(frame.size()), frame.begin());
    rest_ = rest_.subspan(frame.size());
    return true;
  }
  void conceal(std::span<float> frame) override {
    if (run({}, frame) <= 0) std::ranges::fill(frame, 0.F);
  }
  void reset() override {
    rest_ = {};
    opus_decoder_ctl(opus_.get(), OPUS_RESET_STATE);
  }

 private:
  int run(std::string_view bytes, std::span<float> frame) {
    const auto size = static_cast<int>(frame.size());
    return opus_decode_float(opus_.get(), reinterpret_cast<const unsigned char*>(bytes.data()),
                             static_cast<opus_int32>(bytes.size()), frame.data(), size, 0);
  }

  std::vector<float> decoded_;
  std::span<const float> rest_;
  std::unique_ptr<OpusDecoder, decltype(&opus_decoder_destroy)> opus_{nullptr,
                                                                      opus_decoder_destroy};
};

class FloatFrameEncoder final : public FrameEncoder {
 public:
  std::string encode(std::span<const float> frame, std::size_t /*bytes*/) override {
    return float_packet(frame);
  }
};

/// Conceals by playing the last frame backwards, which joins it without a step.
class FloatFrameDecoder final : public FrameDecoder {
 public:
  explicit FloatFrameDecoder(const Format& format) : last_(format.frame_size) {}

  bool decode(std::string_view bytes, std::span<float> frame) override {
    if (bytes.size() != frame.size_bytes()) return false;
    std::memcpy(frame.data(), bytes.data(), bytes.size());
    if (!std::ranges::all_of(frame, [](float sample) { return std::abs(sample) < kLoudest; })) {
      return false;
    }
    if (concealing_) fade_from_concealment(frame);
    concealing_ = false;
    std::ranges::copy(frame, last_.begin());
    return true;
  }
  void conceal(std::span<float> frame) override {
    std::ranges::reverse(last_);
    std::ranges::copy(last_, frame.begin());
    concealing_ = true;
  }
  void reset() override {
    std::ranges::fill(last_, 0.F);
    concealing_ = false;
  }

 private:
  /// Far above any sound, and low enough that no filter overflows.
  static constexpr float kLoudest = 1e6F;

  void fade_from_concealment(std::span<float> frame) const {
    const std::size_t length = frame.size() / 2;
    for (std::size_t i = 0; i < length; ++i) {
      const float share = static_cast<float>(i) / static_cast<float>(length);
      frame[i] = std::lerp(last_[last_.size() - 1 - i], frame[i], share);
    }
  }

  std::vector<float> last_;
  bool concealing_ = false;
};

}  // namespace

std::string float_packet(std::span<const float> frame) {
  return {reinterpret_cast<const char*>(frame.data()), frame.size_bytes()};
}

std::unique_ptr<FrameEncoder> make_encoder(const Format& format) {
  if (format.codec == Codec::kFloat) return std::make_unique<FloatFrameEncoder>();
  return std::make_unique<OpusFrameEncoder>(format);
}

std::unique_ptr<FrameDecoder> make_decoder(const Format& format) {
  if (format.codec == Codec::kFloat) return std::make_unique<FloatFrameDecoder>(format);
  return std::make_unique<OpusFrameDecoder>(format);
}

}  // namespace roomwire
