#include "field/design/spectral_shaping.hpp"

#include <Eigen/LU>
#include <numbers>
#include <numeric>

#include "dsp/kernels.hpp"

namespace roomwire {
namespace {

/// A bin's place in order of frequency.
std::size_t rank_of(const FastFft& fft, std::size_t bin) {
  return static_cast<std::size_t>(std::abs(fft.angle(bin)) / std::numbers::pi * fft.bins());
}

/// Keeps the positive lags, and half of lag 0.
void keep_causal_half(const FastFft& fft, std::span<float> spectrum) {
  fft.inverse(spectrum);
  spectrum[0] /= 2;
  scale_and_add(spectrum, 1.0F / static_cast<float>(fft.bins()), spectrum, 0);
  std::ranges::fill(spectrum.subspan(fft.bins()), 0.0F);
  fft.forward(spectrum);
}

/// The correlation between two sources' responses, over all microphones. A triangular window on
/// its lags smooths the spectrum and keeps the matrix of them positive.
void correlate(const FastFft& fft, const Signal& a, const Signal& b, std::span<float> spectrum) {
  for (std::size_t microphone = 0; microphone < a.channels(); ++microphone) {
    correlate_add(b[microphone], a[microphone], spectrum);
  }
  fft.inverse(spectrum);
  const auto reach = static_cast<float>(fft.size() / 8.0);
  for (std::size_t at = 0; at < fft.size(); ++at) {
    const auto lag = static_cast<float>(std::min(at, fft.size() - at));
    spectrum[at] *= std::max(0.0F, 1 - lag / reach) / static_cast<float>(fft.bins());
  }
  fft.forward(spectrum);
}

using Matrix = Eigen::MatrixXcf;

void read_bin(const std::vector<Signal>& spectra, std::size_t bin, Matrix& matrix) {
  for (Eigen::Index row = 0; row < matrix.rows(); ++row) {
    for (Eigen::Index column = 0; column < matrix.cols(); ++column) {
      matrix(row, column) = bin_of(spectra[row][column], bin);
    }
  }
}

void write_bin(const Matrix& matrix, std::size_t bin, std::vector<Signal>& spectra) {
  for (Eigen::Index row = 0; row < matrix.rows(); ++row) {
    for (Eigen::Index column = 0; column < matrix.cols(); ++column) {
      set_bin(spectra[row][column], bin, matrix(row, column));
    }
  }
}

/// Writes combine(a, b) at every bin.
template <typename Combine>
void for_each_bin(const std::vector<Signal>& a, const std::vector<Signal>& b,
                  std::vector<Signal>& result, Combine combine) {
  const auto count = static_cast<Eigen::Index>(a.size());
  Matrix left(count, count);
  Matrix right(count, count);
  for (std::size_t bin = 0; bin < a.front().frames() / 2; ++bin) {
    read_bin(a, bin, left);
    read_bin(b, bin, right);
    write_bin(combine(left, right), bin, result);
  }
}

}  // namespace

Signal spectra_of(const FastFft& fft, ConstView signal) {
  Signal spectra(signal.channels(), fft.size());
  for (std::size_t channel = 0; channel < signal.channels(); ++channel) {
    fft.forward(signal[channel], spectra[channel]);
  }
  return spectra;
}

std::vector<double> smoothed_power(const FastFft& fft, const std::vector<Signal>& spectra) {
  Samples total(fft.size());
  for (const Signal& source : spectra) {
    for (std::size_t microphone = 0; microphone < source.channels(); ++microphone) {
      correlate_add(source[microphone], source[microphone], total);
    }
  }
  std::vector<double> running(fft.bins() + 1);
  for (std::size_t bin = 0; bin < fft.bins(); ++bin) running[rank_of(fft, bin) + 1] = total[bin];
  std::partial_sum(running.begin(), running.end(), running.begin());

  constexpr double kSixthOctave = 1.12;
  constexpr std::size_t kLeastReach = 8;
  std::vector<double> power(fft.bins());
  for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
    const std::size_t rank = rank_of(fft, bin);
    const auto below = static_cast<std::size_t>(rank / kSixthOctave);
    const auto above = static_cast<std::size_t>(rank * kSixthOctave);
    const std::size_t low = below - std::min(below, kLeastReach);
    const std::size_t high = std::min(fft.bins(), above + kLeastReach + 1);
    power[bin] = (running[high] - running[low]) / ((high - low) * spectra.size());
  }
  return power;
}

Samples minimum_phase(const FastFft& fft, const std::vector<double>& power) {
  Samples spectrum(fft.size());
  std::ranges::transform(power, spectrum.begin(), [](double bin) { return std::log(bin); });
  keep_causal_half(fft, spectrum);
  for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
    set_bin(spectrum, bin, std::exp(bin_of(spectrum, bin)));
  }
  return spectrum;
}

FieldWeighting field_weighting(const FastFft& fft, const std::vector<Signal>& spectra) {
  constexpr float kFloor =
      0.002F;  // Errors that hardly reach the microphones still count this much.
  constexpr int kSteps = 10;
  const std::size_t count = spectra.size();
  const std::vector zero(count, Signal(count, fft.size()));
  std::vector<Signal> gram = zero;
  std::vector<Signal> factor = zero;
  for (std::size_t row = 0; row < count; ++row) {
    for (std::size_t column = 0; column < count; ++column) {
      correlate(fft, spectra[row], spectra[column], gram[row][column]);
    }
    std::ranges::fill(factor[row][row].first(fft.bins()), 1.0F);
  }

  if (count == 1) return {factor, factor};
  // Only the balance between sources matters here, so each bin is scaled to unit power.
  for_each_bin(gram, factor, gram, [&](const Matrix& square, const Matrix& unit) -> Matrix {
    const float power = square.trace().real() / static_cast<float>(count);
    return (square + kFloor * (power + kFloor) * unit) / (power + kFloor * (power + kFloor));
  });

  // Wilson's method: Newton's iteration for gram = factor^H factor.
  std::vector<Signal> step = zero;
  for (int done = 0; done < kSteps; ++done) {
    for_each_bin(factor, gram, step, [](const Matrix& root, const Matrix& square) -> Matrix {
      const Matrix inverse = root.inverse();
      return inverse.adjoint() * square * inverse + Matrix::Identity(root.rows(), root.cols());
    });
    for (Signal& row : step) {
      for (std::size_t column = 0; column < count; ++column) keep_causal_half(fft, row[column]);
    }
    for_each_bin(step, factor, factor, std::multiplies<Matrix>{});
  }
  for_each_bin(factor, factor, step,
               [](const Matrix& a, const Matrix&) -> Matrix { return a.inverse(); });
  return {std::move(factor), std::move(step)};
}

}  // namespace roomwire
