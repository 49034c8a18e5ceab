#include "stream/wire/adpcm_channel.hpp"

#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "stream/wire/bit_packing.hpp"

namespace roomwire {
namespace {

constexpr unsigned kFewestBits = 2;
constexpr unsigned kMostBits = 12;
constexpr int kSteps = 64;
/// Each predicts a sample from the two before it. All leak, so the error of a loss dies away.
constexpr std::array<std::array<float, 2>, 4> kPredictors{
    {{0, 0}, {0.9F, 0}, {1.6F, -0.7F}, {1.88F, -0.89F}}};

/// Steps are 2 dB apart, from 1 down.
float step_of(int index) {
  return std::exp2(static_cast<float>(-index) / 3);
}

unsigned bits_of(const ChannelMode& mode, std::size_t samples) {
  return static_cast<unsigned>(8 * (mode.bytes - 1) / samples);
}

/// The last two samples as decoded.
struct History {
  float last = 0;
  float before = 0;

  float predict(std::size_t predictor) const {
    return kPredictors[predictor][0] * last + kPredictors[predictor][1] * before;
  }
  float advance(float sample) {
    before = std::exchange(last, sample);
    return sample;
  }
};

class AdpcmEncoder final : public ChannelEncoder {
 public:
  std::string encode(std::span<const float> frame, const ChannelMode& mode,
                     bool /*lossy*/) override {
    if (mode.bytes == 0) {
      history_ = {};
      return {};
    }
    const unsigned bits = bits_of(mode, frame.size());
    const auto [predictor, missed] = best_predictor(frame);
    // The step that suits Gaussian noise, and its neighbours in case this is not.
    const double step = missed * (1 + 0.9 * bits) / (1 << bits);
    const auto nearest = static_cast<int>(std::lround(-3 * std::log2(step + 1e-12)));
    Attempt best;
    for (const int index : {nearest, nearest - 1, nearest - 3}) {
      Attempt attempt = quantise(frame, mode, predictor, std::clamp(index, 0, kSteps - 1));
      if (best.bytes.empty() || attempt.error < best.error) best = std::move(attempt);
    }
    history_ = best.history;
    return best.bytes;
  }

 private:
  struct Attempt {
    std::string bytes;
    History history;
    float error = 0;
  };

  /// With the RMS of what it misses.
  std::pair<std::size_t, double> best_predictor(std::span<const float> frame) const {
    std::array<float, kPredictors.size()> missed{};
    History history = history_;
    for (const float sample : frame) {
      for (std::size_t predictor = 0; predictor < missed.size(); ++predictor) {
        const float miss = sample - history.predict(predictor);
        missed[predictor] += miss * miss;
      }
      history.advance(sample);
    }
    const auto best = std::ranges::min_element(missed);
    return {best - missed.begin(), std::sqrt(*best / static_cast<float>(frame.size()))};
  }

  Attempt quantise(std::span<const float> frame, const ChannelMode& mode, std::size_t predictor,
                   int step_index) const {
    const unsigned bits = bits_of(mode, frame.size());
    const float step = step_of(step_index);
    const auto limit = static_cast<float>(1 << (bits - 1));
    Attempt attempt{std::string(mode.bytes, '\0'), history_};
    attempt.bytes[0] = static_cast<char>(static_cast<int>(predictor) * kSteps + step_index);
    for (std::size_t i = 0; i < frame.size(); ++i) {
      const float predicted = attempt.history.predict(predictor);
      const float code = std::clamp(std::floor((frame[i] - predicted) / step), -limit, limit - 1);
      put_packed(std::span(attempt.bytes).subspan(1), i, bits, static_cast<int>(code));
      const float error = frame[i] - attempt.history.advance(predicted + (code + 0.5F) * step);
      attempt.error += error * error;
    }
    return attempt;
  }

  History history_;
};

class AdpcmDecoder final : public ChannelDecoder {
 public:
  void decode(std::string_view bytes, const ChannelMode& mode, std::span<float> frame) override {
    if (bytes.empty()) return conceal(frame);
    const unsigned bits = bits_of(mode, frame.size());
    const auto header = static_cast<unsigned char>(bytes[0]);
    const float step = step_of(header % kSteps);
    for (std::size_t i = 0; i < frame.size(); ++i) {
      const auto code = static_cast<float>(get_packed(bytes.substr(1), i, bits));
      frame[i] = history_.advance(history_.predict(header / kSteps) + (code + 0.5F) * step);
    }
  }
  /// Lets the sound ring out, without a step.
  void conceal(std::span<float> frame) override {
    for (float& sample : frame) sample = history_.advance(history_.predict(kPredictors.size() - 1));
    if (std::abs(history_.last) + std::abs(history_.before) < 1e-9F) reset();
  }
  void reset() override { history_ = {}; }

 private:
  History history_;
};

}  // namespace

std::vector<ChannelMode> adpcm_modes(const Format& format) {
  std::vector<ChannelMode> modes{{}};
  for (unsigned bits = kFewestBits; bits <= kMostBits; ++bits) {
    modes.push_back({1 + (format.frame_size * bits + 7) / 8, kBands});
  }
  return modes;
}

std::unique_ptr<ChannelEncoder> make_adpcm_encoder() {
  return std::make_unique<AdpcmEncoder>();
}

std::unique_ptr<ChannelDecoder> make_adpcm_decoder() {
  return std::make_unique<AdpcmDecoder>();
}

}  // namespace roomwire
