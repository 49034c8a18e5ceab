#pragma once

#include <array>
#include <numeric>
#include <span>
#include <vector>

#include "dsp/sound_history.hpp"

namespace roomwire {

class FastFft;

/// The bands in which levels and errors are reckoned. Their edges include those of Opus's
/// bandwidths, and the last one holds what Opus never carries.
constexpr std::array<double, 10> kBandStartsHz{0,    400,  1000,  2000,  4000,
                                               5600, 8000, 12000, 16000, 20000};
constexpr std::size_t kBands = kBandStartsHz.size();

/// A figure for each band; as a rule, a power.
using Bands = std::array<float, kBands>;

constexpr Bands kOnes{1, 1, 1, 1, 1, 1, 1, 1, 1, 1};

std::size_t band_of(double hz);

inline float sum_of(const Bands& bands) {
  return std::accumulate(bands.begin(), bands.end(), 0.F);
}

/// sum += gain * bands
inline void add(const Bands& bands, Bands& sum, float gain = 1) {
  for (std::size_t band = 0; band < kBands; ++band) sum[band] += gain * bands[band];
}

/// Moves a running mean by `share` of the way to `latest`. It never decays into denormal numbers.
inline void follow(Bands& mean, const Bands& latest, float share) {
  for (std::size_t band = 0; band < kBands; ++band) {
    mean[band] += share * (latest[band] + 1e-25F - mean[band]);
  }
}

/// How sound is cut up for coding.
struct Framing {
  /// The sample rate that the codec assumes.
  double rate = 48000;
  std::size_t frame = 120;
  /// The samples by which Opus's windows overlap. Every cross-fade is this long.
  std::size_t overlap = 120;

  double seconds() const { return static_cast<double>(frame) / rate; }
  /// The bit rate of one byte in every frame.
  float kbps_of_byte() const { return static_cast<float>(1 / (125 * seconds())); }
  /// The weight of one frame in an exponential average over `memory` seconds.
  float share_of(double memory) const;
  Framing with_frame(std::size_t samples) const { return {rate, samples, overlap}; }
  /// The longest frame that the ambience takes by itself: 10 ms, unless the stream's is longer.
  std::size_t longest_frame() const { return std::max(frame, 4 * overlap); }
};

/// The rising edge of Opus's window. Its square and that of its mirror image add up to one.
std::vector<float> rising_window(std::size_t length);

/// Measures frames as Opus sees them: through a window that reaches into the frame before.
class BandMeter {
 public:
  explicit BandMeter(const Framing& framing) : framing_(framing) {}

  /// The power of a frame of any length, which `samples` holds after the overlap.
  Bands measure(std::span<const float> samples);
  /// The mean of all channels.
  Bands measure(ConstView sound);

  /// Of the last channel that was measured: real parts, then imaginary ones. Their squares add up
  /// to its power.
  std::span<const float> spectrum() const { return spectrum_; }
  std::span<const std::uint8_t> band_of_bin() const { return last_->band_of_bin; }

 private:
  struct Plan {
    std::vector<float> window;
    const FastFft* fft = nullptr;
    std::vector<std::uint8_t> band_of_bin;
  };

  const Plan& plan_for(std::size_t samples);

  Framing framing_;
  std::vector<Plan> plans_;
  const Plan* last_ = nullptr;
  Samples spectrum_;
};

}  // namespace roomwire
