#pragma once

#include <array>
#include <complex>
#include <span>
#include <vector>

#include "dsp/signal.hpp"

namespace roomwire {

/// The vectorised transform behind every convolution.
///
/// It reads 2n real samples as a polynomial modulo x^2n + 1, which is the same as n complex
/// numbers (first half real, second half imaginary) modulo x^n - i, and evaluates that at its n
/// roots. So a spectrum fills the signal's own buffer, with no unpacking pass and no special bin
/// at 0 Hz. Bins lie midway between those of a DFT and come in a shuffled order, which a product
/// of spectra does not mind. What wraps round in a product changes sign.
class FastFft {
 public:
  /// `size` is a power of two, 32 or more. Tables are built on first use, and then shared by all
  /// threads; the transforms themselves do not allocate.
  static const FastFft& of_size(std::size_t size);
  explicit FastFft(std::size_t size);

  std::size_t size() const { return 2 * bins(); }
  std::size_t bins() const { return angles_.size(); }
  /// A bin holds the sum of sample[k] exp(i k angle). The angle is between -pi and pi.
  double angle(std::size_t bin) const { return angles_[bin]; }

  void forward(std::span<float> samples) const;
  /// Pads `samples` with zeros to size().
  void forward(std::span<const float> samples, std::span<float> spectrum) const;
  /// Leaves the samples multiplied by bins().
  void inverse(std::span<float> spectrum) const;

  /// Node k of a binary tree splits x^2m - w^2 into x^m - w (node 2k) and x^m + w (node 2k + 1).
  /// A leaf of 4 x 4 points is split in four, transposed, and split in four again, so that no
  /// butterfly joins lanes of one vector.
  struct Tables {
    static constexpr std::size_t kLeaf = 16;
    static constexpr std::size_t kLeavesInRow = 4;
    static constexpr std::size_t kRow = 4 * kLeavesInRow;
    /// For each node, the square root of its w, and the square and the cube of that.
    std::vector<std::array<std::complex<float>, 3>> roots;
    /// For each few leaves, six complex rows with a root for each lane: three for each split.
    Samples leaf_roots;
  };

 private:
  Tables tables_;
  std::vector<double> angles_;
};

inline std::complex<float> bin_of(std::span<const float> spectrum, std::size_t bin) {
  return {spectrum[bin], spectrum[spectrum.size() / 2 + bin]};
}

inline void set_bin(std::span<float> spectrum, std::size_t bin, std::complex<float> value) {
  spectrum[bin] = value.real();
  spectrum[spectrum.size() / 2 + bin] = value.imag();
}

}  // namespace roomwire
