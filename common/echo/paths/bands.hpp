#pragma once

#include <array>
#include <complex>
#include <vector>

#include "dsp/fast_fft.hpp"
#include "echo/echo_shape.hpp"

namespace roomwire {

/// Octaves, the highest of which ends at half the sample rate. The lowest reaches down to 0 Hz.
constexpr std::size_t kBands = 8;

template <typename T>
using PerBand = std::array<T, kBands>;

/// The spectrum of one windowed block, from low to high.
using Bins = std::vector<std::complex<float>>;

/// The first of a band's bins. The band after the last begins at `bins`.
inline std::size_t first_bin(std::size_t band, std::size_t bins) {
  return band == 0 ? 0 : bins >> (kBands - band);
}

/// In radians a sample.
double centre_angle(std::size_t band);
PerBand<double> band_powers(const Bins& bins);
/// The sum of some bands' powers, as they were before PreEmphasis.
double power_before_emphasis(const PerBand<double>& powers);

/// Flat, but for `slope` frames at each end.
Samples tapered_window(std::size_t size, std::size_t slope);
/// How many of a transform's bins lie lower than this one.
std::size_t rank_of(const FastFft& fft, std::size_t bin);

/// Takes blocks to spectra in which they can be compared, band by band.
class BandAnalyser {
 public:
  explicit BandAnalyser(const EchoShape& shape);

  void analyse(std::span<const float> block, Bins& bins);
  /// The inverse, but for the window and a constant factor. What lies before the first sample
  /// comes at the end, with its sign changed.
  void synthesise(const Bins& bins, std::span<float> block) const;

 private:
  const FastFft& fft_;
  Samples window_;
  Samples spectrum_;
  /// Where each of the transform's bins belongs.
  std::vector<std::size_t> places_;
};

/// Draws a line through one value for each band, over the bins of a BlockPaths.
class BandCurve {
 public:
  explicit BandCurve(const EchoShape& shape);

  void draw(const PerBand<float>& values, std::span<float> bins) const;

 private:
  struct Place {
    std::size_t band_below;
    float towards_next;
  };
  std::vector<Place> places_;
};

}  // namespace roomwire
