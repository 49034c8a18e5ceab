#pragma once

#include <algorithm>

#include "stream/wire/opus_channel.hpp"

namespace roomwire {

/// Chooses Opus's bandwidth, so that no bytes go to bands in which nothing can be heard, as above
/// 8 kHz with a conference microphone. It never narrows to save bytes. It widens at once, and each
/// time that it has to, it waits longer before it narrows again.
class Bandwidth {
 public:
  explicit Bandwidth(const Format& format)
      : widest_(format.codec == Codec::kOpus ? most_opus_bands(format) : kOpusBandwidths.back()),
        bands_(widest_) {}

  std::size_t bands() const { return bands_; }

  /// `powers` are those of the latest `seconds`. `playing` is false while little sounds at all.
  void hear(const Bands& powers, const Bands& thresholds, double seconds, bool playing) {
    std::size_t audible = widest_;
    while (audible > 0 && powers[audible - 1] < thresholds[audible - 1]) --audible;
    const std::size_t needed = kOpusBandwidths[opus_bandwidth_of(audible)];
    if (needed > bands_) patience_ = std::min(kGrowth * patience_, kMostPatience);
    needed_ = std::max(needed_, needed);
    waited_ += playing && audible > 0 ? seconds : 0;
    if (needed >= bands_ || waited_ > patience_) {
      bands_ = needed_;
      needed_ = 0;
      waited_ = 0;
    }
  }

 private:
  static constexpr double kGrowth = 10;
  static constexpr double kMostPatience = 600;

  std::size_t widest_;
  std::size_t bands_;
  /// The widest that has been needed since all of bands_ last were, and the seconds since then.
  std::size_t needed_ = 0;
  double waited_ = 0;
  double patience_ = 0.7;
};

}  // namespace roomwire
