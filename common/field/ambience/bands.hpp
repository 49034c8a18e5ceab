#pragma once

#include <array>
#include <numeric>
#include <vector>

#include "dsp/fast_fft.hpp"
#include "dsp/signal.hpp"

namespace roomwire {

/// The bands in which levels and errors are reckoned. Their edges include those of Opus's
/// bandwidths, and the last one holds what Opus never carries.
constexpr std::array<double, 10> kBandStartsHz{0,    400,  1000,  2000,  4000,
                                               5600, 8000, 12000, 16000, 20000};
constexpr std::size_t kBands = kBandStartsHz.size();
/// A figure for each band; as a rule, the energy of one frame.
using Bands = std::array<float, kBands>;

std::size_t band_of(double hz);

inline float sum_of(const Bands& bands) {
  return std::accumulate(bands.begin(), bands.end(), 0.F);
}

/// How sound is cut up for coding.
struct Framing {
  /// The sample rate that the codec assumes.
  double rate = 48000;
  std::size_t frame = 120;
  /// The samples by which Opus's windows overlap. Every cross-fade is this long.
  std::size_t overlap = 120;

  double seconds() const { return static_cast<double>(frame) / rate; }
  /// The weight of one frame in an exponential average over `memory` seconds.
  float share_of(double memory) const;
};

/// The rising edge of Opus's window. Its square and that of its mirror image add up to one.
std::vector<float> rising_window(std::size_t length);

/// Measures frames as Opus sees them: through a window that reaches into the frame before.
class BandMeter {
 public:
  BandMeter(const Framing& framing, std::size_t channels);

  /// Takes the next frame. Channels that it lacks are silent.
  void push(ConstView frame);
  /// The energy of some channels together.
  Bands measure(std::size_t first, std::size_t count);
  Bands measure() { return measure(0, recent_.channels()); }

 private:
  std::size_t overlap_;
  Signal recent_;
  std::vector<float> window_;
  const FastFft* fft_;
  Samples spectrum_;
  Samples power_;
  std::vector<std::size_t> band_of_bin_;
};

}  // namespace roomwire
