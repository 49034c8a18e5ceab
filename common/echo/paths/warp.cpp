#include "echo/paths/warp.hpp"

#include <array>
#include <cmath>
#include <numeric>

#include "dsp/fractional_delay.hpp"

namespace roomwire {
namespace {

/// The interpolation at one time, which every path shares.
class Tap {
 public:
  explicit Tap(double time) : first_(static_cast<std::ptrdiff_t>(std::floor(time)) - kBefore) {
    add_impulse(kernel_, time - static_cast<double>(first_), 1);
  }

  float of(std::span<const float> path) const {
    const auto length = std::ssize(kernel_);
    if (first_ >= 0 && first_ + length <= std::ssize(path)) {
      // Eight sums, so that they can be one vector.
      std::array<float, 8> sums{};
      for (std::size_t at = 0; at < kernel_.size(); at += sums.size()) {
        for (std::size_t lane = 0; lane < sums.size(); ++lane) {
          sums[lane] += kernel_[at + lane] * path[first_ + at + lane];
        }
      }
      return std::reduce(sums.begin(), sums.end());
    }
    float sum = 0;
    const std::ptrdiff_t end = std::min(first_ + length, std::ssize(path));
    for (std::ptrdiff_t at = std::max<std::ptrdiff_t>(first_, 0); at < end; ++at) {
      sum += kernel_[at - first_] * path[at];
    }
    return sum;
  }

 private:
  static constexpr std::ptrdiff_t kBefore = kSincReach - 1;

  std::ptrdiff_t first_;
  std::array<float, 2 * kSincReach> kernel_{};
};

}  // namespace

std::size_t first_arrival(const FilterMatrix& paths) {
  std::vector<float> peaks(paths.front().frames());
  for (const Signal& from : paths) {
    for (std::size_t microphone = 0; microphone < from.channels(); ++microphone) {
      std::ranges::transform(peaks, from[microphone], peaks.begin(),
                             [](float peak, float tap) { return std::max(peak, std::abs(tap)); });
    }
  }
  const float threshold = 0.3F * std::ranges::max(peaks);
  return std::ranges::find_if(peaks, [&](float peak) { return peak >= threshold; }) - peaks.begin();
}

FilterMatrix warped(const FilterMatrix& paths, const Warp& warp, double pivot) {
  FilterMatrix result = paths;
  if (warp.speed_up == 0 && warp.delay == 0) return result;
  std::vector<Tap> taps;
  taps.reserve(paths.front().frames());
  for (std::size_t tap = 0; tap < paths.front().frames(); ++tap) {
    taps.emplace_back(pivot +
                      (static_cast<double>(tap) - warp.delay - pivot) * (1 + warp.speed_up));
  }
  for (std::size_t loudspeaker = 0; loudspeaker < paths.size(); ++loudspeaker) {
    for (std::size_t microphone = 0; microphone < paths.front().channels(); ++microphone) {
      const std::span<const float> path = paths[loudspeaker][microphone];
      std::ranges::transform(taps, result[loudspeaker][microphone].begin(),
                             [&](const Tap& tap) { return tap.of(path); });
    }
  }
  return result;
}

FilterMatrix levered(FilterMatrix paths, double pivot) {
  for (Signal& from : paths) {
    for (std::size_t microphone = 0; microphone < from.channels(); ++microphone) {
      const std::span<float> path = from[microphone];
      for (int tap = 0; tap < std::ssize(path); ++tap) {
        path[tap] *= static_cast<float>(tap) - static_cast<float>(pivot);
      }
    }
  }
  return paths;
}

}  // namespace roomwire
