#include "field/learn/temperature.hpp"

#include <algorithm>
#include <bit>
#include <complex>
#include <numbers>
#include <numeric>

#include "dsp/fast_fft.hpp"
#include "dsp/fractional_delay.hpp"
#include "dsp/kernels.hpp"
#include "field/design/arrivals.hpp"
#include "field/design/spectral_shaping.hpp"

namespace roomwire {
namespace {

using Complex = std::complex<float>;

constexpr double kWidestChange = 0.0175;
constexpr std::size_t kStrongestBins = 1200;
constexpr std::size_t kMostMicrophones = 12;

/// Scores a change of speed by how much of the sound the changed responses can explain, at the
/// frequencies where it is strongest. A stretch in time is a stretch in frequency.
class SpeedScore {
 public:
  SpeedScore(const FilterMatrix& responses, ConstView microphones)
      : count_(std::min(microphones.channels(), std::max(kMostMicrophones, 3 * responses.size()))),
        fine_(FastFft::of_size(std::bit_ceil(8 * responses.front().frames()))),
        in_order_(fine_.bins()) {
    for (std::size_t bin = 0; bin < fine_.bins(); ++bin) {
      in_order_[std::lround(place_of(fine_.angle(bin)))] = bin;
    }
    for (const Signal& response : responses)
      spectra_.push_back(spectra_of(fine_, some_of(response)));
    pick_bins(some_of(microphones));
  }

  double operator()(double share) const {
    double explained = 0;
    std::vector<Complex> basis(spectra_.size() * count_);
    for (std::size_t pick = 0; pick < angles_.size(); ++pick) {
      for (std::size_t source = 0; source < spectra_.size(); ++source) {
        const std::span direction(&basis[source * count_], count_);
        read(source, angles_[pick] / (1 + share), direction);
        orthonormalise(std::span(basis).first(source * count_), direction);
        explained += std::norm(overlap(direction, std::span(&heard_[pick * count_], count_)));
      }
    }
    return explained / power_;
  }

 private:
  static Complex overlap(std::span<const Complex> a, std::span<const Complex> b) {
    Complex sum;
    for (std::size_t at = 0; at < a.size(); ++at) sum += std::conj(a[at]) * b[at];
    return sum;
  }

  static void orthonormalise(std::span<const Complex> earlier, std::span<Complex> direction) {
    for (; !earlier.empty(); earlier = earlier.subspan(direction.size())) {
      const Complex along = overlap(earlier.first(direction.size()), direction);
      for (std::size_t at = 0; at < direction.size(); ++at) direction[at] -= along * earlier[at];
    }
    const float size = std::sqrt(overlap(direction, direction).real()) + 1e-15F;
    for (Complex& value : direction) value /= size;
  }

  /// At a positive angle.
  static Complex value_at(const FastFft& fft, std::span<const float> spectrum, std::size_t bin) {
    return fft.angle(bin) < 0 ? std::conj(bin_of(spectrum, bin)) : bin_of(spectrum, bin);
  }

  /// Among the fine bins in order of frequency.
  double place_of(double angle) const {
    return std::abs(angle) / std::numbers::pi * static_cast<double>(fine_.bins()) - 0.5;
  }

  Signal some_of(ConstView all) const {
    Signal some(count_, all.frames());
    for (std::size_t at = 0; at < count_; ++at) {
      std::ranges::copy(all[at * all.channels() / count_], some[at].begin());
    }
    return some;
  }

  void pick_bins(Signal sound) {
    for (std::size_t frame = 0; frame < sound.frames(); ++frame) {
      const auto fade = static_cast<float>(std::sin(std::numbers::pi * frame / sound.frames()));
      for (std::size_t at = 0; at < count_; ++at) sound[at][frame] *= fade;
    }
    const FastFft& fft = FastFft::of_size(std::bit_ceil(sound.frames()));
    const Signal spectra = spectra_of(fft, sound);
    Samples power(fft.size());
    for (std::size_t at = 0; at < count_; ++at) correlate_add(spectra[at], spectra[at], power);
    std::vector<std::size_t> bins(fft.bins());
    std::iota(bins.begin(), bins.end(), 0);
    std::ranges::sort(bins, std::greater(), [&](std::size_t bin) { return power[bin]; });
    bins.resize(std::min(bins.size(), kStrongestBins));
    for (const std::size_t bin : bins) {
      angles_.push_back(fft.angle(bin));
      power_ += power[bin];
      for (std::size_t at = 0; at < count_; ++at) heard_.push_back(value_at(fft, spectra[at], bin));
    }
  }

  void read(std::size_t source, double angle, std::span<Complex> direction) const {
    const double place = std::clamp(place_of(angle), 0.0, static_cast<double>(fine_.bins()) - 1.01);
    const auto below = static_cast<std::size_t>(place);
    const auto share = static_cast<float>(place - static_cast<double>(below));
    for (std::size_t at = 0; at < count_; ++at) {
      const std::span<const float> spectrum = spectra_[source][at];
      direction[at] = (1 - share) * value_at(fine_, spectrum, in_order_[below]) +
                      share * value_at(fine_, spectrum, in_order_[below + 1]);
    }
  }

  std::size_t count_;
  const FastFft& fine_;
  std::vector<std::size_t> in_order_;
  std::vector<Signal> spectra_;
  std::vector<double> angles_;
  std::vector<Complex> heard_;
  double power_ = 1e-30;
};

}  // namespace

SpeedChange find_speed_change(const FilterMatrix& responses, ConstView microphones) {
  const SpeedScore score(responses, microphones);
  const double as_it_is = score(0);
  SpeedChange best;
  const auto attempt = [&](double share) {
    if (const double gain = score(share) - as_it_is; gain > best.gain) best = {share, gain};
  };
  constexpr int kSteps = 10;
  for (int step = -kSteps; step <= kSteps; ++step) attempt(kWidestChange * step / kSteps);
  for (int halving = 1; halving <= 9; ++halving) {
    const double middle = best.share;
    for (const double side : {-1, 1})
      attempt(middle + side * std::ldexp(kWidestChange / kSteps, -halving));
  }
  return best;
}

FilterMatrix at_speed(const FilterMatrix& responses, double share, const RoomShape& shape) {
  FilterMatrix changed;
  for (const Signal& response : responses) {
    const auto fixed = static_cast<double>(shape.close[changed.size()] ? 0 : onset_of(response));
    Signal& result = changed.emplace_back(response.channels(), response.frames());
    for (std::size_t microphone = 0; microphone < response.channels(); ++microphone) {
      for (std::size_t tap = shape.lead_in; tap < response.frames(); ++tap) {
        const double time = fixed + (static_cast<double>(tap) - fixed) * (1 + share);
        result[microphone][tap] = sample_at(response[microphone], time);
      }
    }
  }
  return changed;
}

}  // namespace roomwire
