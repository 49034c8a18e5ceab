#include "field/learn/dereverberation.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <bit>
#include <numbers>
#include <numeric>

#include "dsp/fast_fft.hpp"
#include "dsp/kernels.hpp"

namespace roomwire {
namespace {

constexpr double kWindowSeconds = 0.02;
constexpr std::size_t kOverlap = 4;
/// The last frames overlap the present one, and would predict the direct sound too.
constexpr std::size_t kSkippedFrames = 2;
constexpr std::size_t kPastFrames = 12;
constexpr std::size_t kMostPredictors = 8;
constexpr double kHighestHz = 9000;
constexpr std::size_t kPadding = kSkippedFrames + kPastFrames;

/// One frequency of one channel over time.
struct Track {
  std::span<float> real;
  std::span<float> imaginary;
};

/// A short-time Fourier transform, stored frequency by frequency after some frames of silence.
class Spectrogram {
 public:
  Spectrogram(ConstView sound, double sample_rate)
      : fft_(FastFft::of_size(
            std::bit_ceil(static_cast<std::size_t>(kWindowSeconds * sample_rate)))),
        hop_(fft_.size() / kOverlap),
        frames_(sound.frames() / hop_ + kOverlap),
        window_(fft_.size()),
        channels_(sound.channels(), Signal(fft_.size(), kPadding + frames_)) {
    for (std::size_t at = 0; at < window_.size(); ++at) {
      window_[at] = static_cast<float>(std::pow(std::sin(std::numbers::pi * at / fft_.size()), 2));
    }
    parallel_for(sound.channels(), [&](std::size_t channel) { analyse(sound[channel], channel); });
  }

  const FastFft& fft() const { return fft_; }
  std::size_t frames() const { return frames_; }
  std::size_t channels() const { return channels_.size(); }

  Track track(std::size_t channel, std::size_t bin, std::size_t age = 0) {
    return {channels_[channel][bin].subspan(kPadding - age, frames_),
            channels_[channel][fft_.bins() + bin].subspan(kPadding - age, frames_)};
  }

  void synthesise(std::size_t channel, std::span<float> sound) const {
    constexpr float kWindowGain = 1.5F;  // Of the squared window, overlapped.
    const float scale = 1 / (kWindowGain * static_cast<float>(fft_.bins()));
    Samples padded(frames_ * hop_ + fft_.size());
    Samples spectrum(fft_.size());
    for (std::size_t frame = 0; frame < frames_; ++frame) {
      for (std::size_t at = 0; at < spectrum.size(); ++at) {
        spectrum[at] = channels_[channel][at][kPadding + frame];
      }
      fft_.inverse(spectrum);
      for (std::size_t at = 0; at < spectrum.size(); ++at) {
        padded[frame * hop_ + at] += scale * window_[at] * spectrum[at];
      }
    }
    std::copy_n(&padded[fft_.size() - hop_], sound.size(), sound.begin());
  }

 private:
  void analyse(std::span<const float> sound, std::size_t channel) {
    Samples padded(frames_ * hop_ + fft_.size());
    std::ranges::copy(sound, &padded[fft_.size() - hop_]);
    Samples spectrum(fft_.size());
    for (std::size_t frame = 0; frame < frames_; ++frame) {
      std::transform(window_.begin(), window_.end(), &padded[frame * hop_], spectrum.begin(),
                     std::multiplies{});
      fft_.forward(spectrum);
      for (std::size_t at = 0; at < spectrum.size(); ++at) {
        channels_[channel][at][kPadding + frame] = spectrum[at];
      }
    }
  }

  const FastFft& fft_;
  std::size_t hop_;
  std::size_t frames_;
  Samples window_;
  std::vector<Signal> channels_;
};

/// The sum of conj(a) b.
std::complex<double> inner(const Track& a, const Track& b) {
  return {dot(a.real, b.real) + dot(a.imaginary, b.imaginary),
          dot(a.real, b.imaginary) - dot(a.imaginary, b.real)};
}

Track row_of(Signal& rows, std::size_t row) {
  return {rows[2 * row], rows[2 * row + 1]};
}

/// One over the power of each frame.
Samples weights_of(const Signal& early) {
  Samples power(early.frames());
  for (std::size_t row = 0; row < early.channels(); ++row) {
    const std::span<const float> part = early[row];
    for (std::size_t frame = 0; frame < power.size(); ++frame) {
      power[frame] += part[frame] * part[frame];
    }
  }
  const auto floor = static_cast<float>(1e-4 * std::reduce(power.begin(), power.end()) /
                                        static_cast<double>(power.size()));
  for (float& frame : power) frame = 1 / (frame + floor + 1e-20F);
  return power;
}

/// From each of the past tracks to each of the heard.
Eigen::MatrixXcd predictor(const std::vector<Track>& past, const std::vector<Track>& heard,
                           const Samples& weights) {
  const Eigen::Index order = std::ssize(past);
  Eigen::MatrixXcd normal(order, order);
  Eigen::MatrixXcd cross(order, std::ssize(heard));
  Signal weighted(2, weights.size());
  for (Eigen::Index row = 0; row < order; ++row) {
    std::ranges::transform(past[row].real, weights, weighted[0].begin(), std::multiplies{});
    std::ranges::transform(past[row].imaginary, weights, weighted[1].begin(), std::multiplies{});
    for (Eigen::Index column = 0; column <= row; ++column) {
      normal(row, column) = inner(row_of(weighted, 0), past[column]);
    }
    for (Eigen::Index column = 0; column < cross.cols(); ++column) {
      cross(row, column) = inner(row_of(weighted, 0), heard[column]);
    }
  }
  normal.diagonal().array() += 3e-6 * normal.diagonal().real().mean() + 1e-30;
  return normal.ldlt().solve(cross);
}

void dereverberate_bin(Spectrogram& spectrogram, std::size_t bin) {
  const std::size_t channels = spectrogram.channels();
  const std::size_t predictors = std::min(channels, kMostPredictors);
  std::vector<Track> heard;
  std::vector<Track> past;
  for (std::size_t channel = 0; channel < channels; ++channel) {
    heard.push_back(spectrogram.track(channel, bin));
  }
  for (std::size_t at = 0; at < predictors * kPastFrames; ++at) {
    past.push_back(spectrogram.track(at % predictors * channels / predictors, bin,
                                     kSkippedFrames + at / predictors));
  }

  Signal early(2 * channels, spectrogram.frames());
  const auto copy_track = [](const Track& from, const Track& to) {
    std::ranges::copy(from.real, to.real.begin());
    std::ranges::copy(from.imaginary, to.imaginary.begin());
  };
  for (std::size_t at = 0; at < channels; ++at) copy_track(heard[at], row_of(early, at));
  for (int round = 0; round < 2; ++round) {
    const Eigen::MatrixXcd taps = predictor(past, heard, weights_of(early));
    for (Eigen::Index channel = 0; channel < taps.cols(); ++channel) {
      const Track left = row_of(early, channel);
      copy_track(heard[channel], left);
      for (Eigen::Index at = 0; at < taps.rows(); ++at) {
        const std::complex<float> tap(taps(at, channel));
        scale_and_add(left.real, 1, past[at].real, -tap.real());
        scale_and_add(left.real, 1, past[at].imaginary, tap.imag());
        scale_and_add(left.imaginary, 1, past[at].real, -tap.imag());
        scale_and_add(left.imaginary, 1, past[at].imaginary, -tap.real());
      }
    }
  }
  for (std::size_t at = 0; at < channels; ++at) copy_track(row_of(early, at), heard[at]);
}

}  // namespace

Signal dereverberate(ConstView microphones, double sample_rate, const Progress& progress) {
  Spectrogram spectrogram(microphones, sample_rate);
  const auto treat = [&](std::size_t bin) {
    const double hz = std::abs(spectrogram.fft().angle(bin)) / (2 * std::numbers::pi) * sample_rate;
    if (hz < kHighestHz) dereverberate_bin(spectrogram, bin);
  };
  parallel_for(spectrogram.fft().bins(), treat, progress, "removing reverberation");
  Signal early(microphones.channels(), microphones.frames());
  parallel_for(early.channels(),
               [&](std::size_t channel) { spectrogram.synthesise(channel, early[channel]); });
  return early;
}

}  // namespace roomwire
