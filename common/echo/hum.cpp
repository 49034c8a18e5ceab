#include "echo/hum.hpp"

#include <bit>
#include <complex>
#include <numbers>

#include "dsp/fast_fft.hpp"
#include "echo/paths/bands.hpp"
#include "realtime/parallel.hpp"

namespace roomwire {
namespace {

/// A tone's power over the median of the bins around it. Noise reaches about 20, and a room's
/// resonances raise that.
constexpr float kToneOverMedian = 60;
constexpr double kNeighbourhoodHz = 30;
/// Peaks that are nearer than this belong to one tone.
constexpr double kToneWidthHz = 1;
constexpr std::size_t kMostTones = 40;
/// A tone's level and phase are drawn as straight lines between points this far apart.
constexpr double kKnotS = 2;

float median_of(std::vector<float> values) {
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

/// In radians a sample, the strongest first.
std::vector<double> find_tones(std::span<const float> sound, double sample_rate) {
  const FastFft& fft = FastFft::of_size(std::bit_ceil(std::max<std::size_t>(sound.size(), 1024)));
  Samples spectrum = tapered_window(sound.size(), sound.size() / 2);
  std::ranges::transform(sound, spectrum, spectrum.begin(), std::multiplies());
  spectrum.resize(fft.size());
  fft.forward(spectrum);
  std::vector<float> powers(fft.bins());
  for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
    powers[rank_of(fft, bin)] = std::norm(bin_of(spectrum, bin)) + 1e-20F;
  }
  const auto bins_in = [&](double hertz) {
    return 1 + std::lround(hertz / sample_rate * static_cast<double>(fft.size()));
  };
  const std::ptrdiff_t span = std::max(bins_in(kNeighbourhoodHz), 16L);
  const std::ptrdiff_t width = bins_in(kToneWidthHz);
  std::vector<std::pair<float, double>> peaks;
  if (powers[0] > kToneOverMedian * median_of({powers.begin(), powers.begin() + span})) {
    peaks.emplace_back(powers[0], 0);
  }
  for (auto first = powers.begin() + width; first + span + width < powers.end(); first += span) {
    const float median = median_of({first, first + span});
    for (auto at = first; at < first + span; ++at) {
      if (*at < kToneOverMedian * median) continue;
      if (std::max_element(at - width, at + width + 1) != at) continue;
      // The top of a parabola through three levels.
      const double below = std::log(at[-1] / *at);
      const double above = std::log(at[1] / *at);
      const double rank = static_cast<double>(at - powers.begin()) + 0.5 +
                          (below - above) / (2 * (below + above) - 1e-9);
      peaks.emplace_back(*at, std::numbers::pi * rank / static_cast<double>(fft.bins()));
    }
  }
  std::ranges::sort(peaks, std::greater());
  std::vector<double> angles(peaks.size());
  std::ranges::transform(peaks, angles.begin(), &std::pair<float, double>::second);
  return angles;
}

/// Fits one tone to `rest` by least squares, and takes it out.
void take_out_tone(double angle, std::size_t pieces, std::span<float> rest) {
  using Complex = std::complex<double>;
  const double length = static_cast<double>(rest.size()) / static_cast<double>(pieces);
  const auto each_frame = [&](auto&& visit) {
    const Complex turn = std::polar(1.0, angle);
    Complex phase = 1;
    for (std::size_t frame = 0; frame < rest.size(); ++frame, phase *= turn) {
      const double place = (static_cast<double>(frame) + 0.5) / length;
      const auto knot = static_cast<std::size_t>(place);
      visit(rest[frame], phase, knot, place - static_cast<double>(knot));
    }
  };
  std::vector<Complex> knots(pieces + 1);
  each_frame([&](double sample, Complex phase, std::size_t knot, double onward) {
    knots[knot] += (1 - onward) * sample * std::conj(phase);
    knots[knot + 1] += onward * sample * std::conj(phase);
  });
  // The normal equations are tridiagonal: 1 4 1, with 2 at the ends, times length / 6.
  std::vector<double> diagonal(knots.size(), 4);
  diagonal.front() = diagonal.back() = 2;
  for (std::size_t knot = 1; knot <= pieces; ++knot) {
    diagonal[knot] -= 1 / diagonal[knot - 1];
    knots[knot] -= knots[knot - 1] / diagonal[knot - 1];
  }
  knots.back() /= diagonal.back();
  for (std::size_t knot = pieces; knot-- > 0;) {
    knots[knot] = (knots[knot] - knots[knot + 1]) / diagonal[knot];
  }
  // Half of a tone is at the negative frequency.
  const double scale = (angle == 0 ? 6 : 12) / length;
  each_frame([&](float& sample, Complex phase, std::size_t knot, double onward) {
    const Complex level = knots[knot] + onward * (knots[knot + 1] - knots[knot]);
    sample -= static_cast<float>(scale * (level * phase).real());
  });
}

}  // namespace

Signal HumFinder::hum_in(ConstView sound) {
  const double seconds = static_cast<double>(sound.frames()) / sample_rate_;
  const auto pieces = static_cast<std::size_t>(std::max(1.0, std::round(seconds / kKnotS)));
  Signal hum = resized(sound, sound.frames());
  parallel_for(sound.channels(), [&](std::size_t channel) {
    const std::span<float> rest = hum[channel];
    std::vector<double>& tones = tones_[channel];
    const auto take_out = [&](double angle) {
      take_out_tone(angle, angle == 0 ? 1 : pieces, rest);
    };
    std::ranges::for_each(tones, take_out);
    for (const double angle : find_tones(rest, sample_rate_)) {
      const auto same = [&](double known) {
        return std::abs(angle - known) * sample_rate_ < 2 * std::numbers::pi * kToneWidthHz;
      };
      if (tones.size() == kMostTones || std::ranges::any_of(tones, same)) continue;
      take_out(tones.emplace_back(angle));
    }
    std::ranges::transform(sound[channel], rest, rest.begin(), std::minus());
  });
  return hum;
}

bool HumFinder::found_any() const {
  return !std::ranges::all_of(tones_, &std::vector<double>::empty);
}

}  // namespace roomwire
