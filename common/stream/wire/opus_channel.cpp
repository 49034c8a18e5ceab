#include "stream/wire/opus_channel.hpp"

#include <opus.h>

#include <array>
#include <bit>
#include <cmath>
#include <utility>

#include "stream/wire/codec.hpp"
#include "stream/wire/mono_opus.hpp"

namespace roomwire {
namespace {

/// One of Opus's bandwidths, with the sizes of its modes in frames of 2.5 ms.
struct OpusBandwidth {
  int name;
  std::array<std::uint8_t, 16> sizes;
};

// clang-format off
constexpr std::array<OpusBandwidth, kOpusBandwidths.size()> kBandwidths{{
    {OPUS_BANDWIDTH_NARROWBAND,    { 0,  8,  9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 20, 22, 24, 26}},
    {OPUS_BANDWIDTH_WIDEBAND,      {10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 31, 34, 37, 40, 44, 48}},
    {OPUS_BANDWIDTH_SUPERWIDEBAND, {12, 15, 18, 21, 24, 27, 30, 33, 36, 40, 44, 48, 52, 57, 62, 68}},
    {OPUS_BANDWIDTH_FULLBAND,      { 9, 11, 14, 17, 20, 24, 28, 33, 39, 45, 52, 59, 66, 74, 82, 92}}}};
// clang-format on

/// The bytes that a longer frame saves on each 2.5 ms after its first.
constexpr std::size_t kSharedBytes = 3;
/// Values of Opus's complexity.
constexpr int kEffortForPitch = 5;
constexpr int kFullEffort = 10;
constexpr std::string_view kSilentFrame = "\xFF\xFE";
constexpr std::size_t kLongestPacket = 1276;

/// RFC 6716, section 3.1: one mono frame of CELT.
char toc_of(const Format& format, std::size_t samples, const ChannelMode& mode) {
  const auto duration =
      static_cast<std::size_t>(std::countr_zero(samples / framing_of(format).overlap));
  const std::size_t bandwidth =
      opus_bandwidth_of(mode.bytes > 0 ? mode.bands : most_opus_bands(format));
  return static_cast<char>((16 + 4 * bandwidth + duration) << 3);
}

class OpusChannelEncoder final : public ChannelEncoder {
 public:
  OpusChannelEncoder(const Format& format, OpusUse use)
      : format_(format),
        use_(use),
        input_(format.frame_size),
        opus_(format.codec_rate, kFullEffort) {}

  std::string encode(std::span<const float> frame, const ChannelMode& mode, bool lossy) override {
    const bool widens = mode.bands > std::exchange(bands_, mode.bands);
    if (mode.bytes > 0) {
      opus_.set(OPUS_SET_BANDWIDTH_REQUEST, kBandwidths[opus_bandwidth_of(mode.bands)].name);
    }
    if (use_ == OpusUse::kAmbience) {
      // In the shortest frames the filter outlasts a channel that stops, and is cut off with a
      // click.
      const bool shortest = frame.size() == framing_of(format_).overlap;
      opus_.set(OPUS_SET_COMPLEXITY_REQUEST, shortest ? kEffortForPitch - 1 : kEffortForPitch);
    }
    if (widens) restart();
    input_.assign(frame.begin(), frame.end());
    if (mode.bytes == 0) return {};
    // Levels are coded as changes, so a frame that brings a band in must stand alone.
    opus_.set(OPUS_SET_PREDICTION_DISABLED_REQUEST, widens ? 1 : 0);
    opus_.expect_loss(lossy);
    const std::string packet = run(input_, mode.bytes + 1);
    ROOMWIRE_ASSERT(packet.size() == mode.bytes + 1 &&
                    packet[0] == toc_of(format_, frame.size(), mode));
    return packet.substr(1);
  }

 private:
  std::string run(std::vector<float> frame, std::size_t bytes) {
    offset_dc_filter(frame);
    return opus_.encode(frame, bytes);
  }

  /// Opus starts a new band at a middling level, and lets levels fall only slowly, so a quiet sound
  /// would come in with a thump. A frame of silence takes them to the bottom. Then Opus hears the
  /// frame before, into which its window reaches.
  void restart() {
    opus_.reset();
    integral_ = 0;
    run(std::vector<float>(input_.size()), kSilentPacketBytes);
    run(input_, kSilentPacketBytes);
  }

  /// Opus rejects DC with a first-order filter at 3 Hz, whose phase shift holds the SNR of speech
  /// below 40 dB. This moves that corner down to 0.2 Hz.
  void offset_dc_filter(std::span<float> frame) {
    const float corner = 6.3F * 3 / static_cast<float>(format_.codec_rate);
    const float leak = corner / 16;
    for (float& sample : frame) {
      const float input = sample;
      sample += (corner - leak) * integral_;
      integral_ += input - leak * integral_;
    }
  }

  Format format_;
  OpusUse use_;
  std::vector<float> input_;
  MonoOpusEncoder opus_;
  std::size_t bands_ = 0;
  float integral_ = 0;
};

class OpusChannelDecoder final : public ChannelDecoder {
 public:
  explicit OpusChannelDecoder(const Format& format)
      : format_(format), opus_(make_decoder(format)), unheard_(format.frame_size) {
    run(kSilentFrame, {}, unheard_);
  }

  void decode(std::string_view bytes, const ChannelMode& mode, std::span<float> frame) override {
    // If the frame that brought a band in was lost, the band must rise from silence.
    if (std::exchange(concealed_, false) && mode.bands > bands_) reset();
    if (mode.bands == 0 && bands_ == 0) return conceal(frame);
    bands_ = mode.bands;
    // One frame of silence lets the last window ring out.
    run(bytes.empty() ? kSilentFrame : bytes, mode, frame);
  }
  void conceal(std::span<float> frame) override {
    concealed_ = bands_ > 0;
    concealed_ ? opus_->conceal(frame) : void(std::ranges::fill(frame, 0.F));
  }
  void reset() override {
    if (std::exchange(bands_, 0) == 0) return;
    opus_->reset();
    run(kSilentFrame, {}, unheard_);
  }

 private:
  void run(std::string_view bytes, const ChannelMode& mode, std::span<float> frame) {
    packet_[0] = toc_of(format_, frame.size(), mode);
    std::ranges::copy(bytes, packet_.begin() + 1);
    if (!opus_->decode({packet_.data(), bytes.size() + 1}, frame)) opus_->conceal(frame);
  }

  Format format_;
  std::unique_ptr<FrameDecoder> opus_;
  std::array<char, kLongestPacket> packet_{};
  std::vector<float> unheard_;
  std::size_t bands_ = 0;
  bool concealed_ = false;
};

}  // namespace

std::size_t opus_bandwidth_of(std::size_t bands) {
  return static_cast<std::size_t>(
      std::lower_bound(kOpusBandwidths.begin(), kOpusBandwidths.end() - 1, bands) -
      kOpusBandwidths.begin());
}

std::size_t most_opus_bands(const Format& format) {
  return *std::find_if(kOpusBandwidths.begin(), kOpusBandwidths.end() - 1, [&](std::size_t bands) {
    return 2 * kBandStartsHz[bands] >= static_cast<double>(format.codec_rate);
  });
}

std::vector<ChannelMode> opus_modes(const Format& format) {
  const std::size_t length = format.frame_size / framing_of(format).overlap;
  std::vector<ChannelMode> modes{{}};
  for (std::size_t row = 0; row <= opus_bandwidth_of(most_opus_bands(format)); ++row) {
    for (const std::size_t size : kBandwidths[row].sizes) {
      if (size == 0) continue;
      modes.push_back({size * length - kSharedBytes * (length - 1), kOpusBandwidths[row]});
    }
  }
  return modes;
}

std::unique_ptr<ChannelEncoder> make_opus_encoder(const Format& format, OpusUse use) {
  return std::make_unique<OpusChannelEncoder>(format, use);
}

std::unique_ptr<ChannelDecoder> make_opus_decoder(const Format& format) {
  return std::make_unique<OpusChannelDecoder>(format);
}

std::string opus_packet(const Format& format, std::size_t samples, const ChannelMode& mode,
                        std::string_view bytes) {
  return toc_of(format, samples, mode) + std::string(bytes.empty() ? kSilentFrame : bytes);
}

}  // namespace roomwire
