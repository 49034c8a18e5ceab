#include "stream/send/bandwidth.hpp"

#include <algorithm>

namespace roomwire {
namespace {

// In seconds.
constexpr double kFirstPatience = 0.7;
constexpr double kPatienceGrowth = 10;
constexpr double kMostPatience = 600;
/// Opus's short window leaks up to this share of a band into the next. A window of this many
/// overlaps leaks next to nothing, but is some milliseconds late.
constexpr float kLeak = 0.1F;
constexpr std::size_t kFineWindow = 8;

}  // namespace

Bandwidth::Bandwidth(const Format& format, std::size_t channels)
    : framing_(framing_of(format)),
      widest_(format.codec == Codec::kOpus ? most_opus_bands(format) : kOpusBandwidths.back()),
      bands_(widest_),
      history_(channels, kFineWindow * framing_.overlap),
      fine_meter_(
          {framing_.rate, kFineWindow / 2 * framing_.overlap, kFineWindow / 2 * framing_.overlap}),
      patience_(kFirstPatience) {}

std::size_t Bandwidth::audible_bands(const Bands& powers, const Bands& thresholds) {
  // One channel in turn is enough for what the short window leaves in doubt.
  const ConstView recent = history_.last(kFineWindow * framing_.overlap);
  const Bands fine = fine_meter_.measure(recent[turn_++ % recent.channels()]);
  for (std::size_t band = widest_ - 1; band > 0; --band) {
    const float leaked =
        kLeak * std::max(powers[band - 1], band > 1 ? kLeak * powers[band - 2] : 0);
    if (std::max(fine[band], powers[band] - leaked) > thresholds[band]) return band + 1;
  }
  return powers[0] > thresholds[0] ? 1 : 0;
}

void Bandwidth::hear(ConstView frame, const Bands& powers, const Bands& thresholds, bool playing) {
  if (frame.channels() == 0) return;
  history_.push(frame);
  const std::size_t audible = audible_bands(powers, thresholds);
  const std::size_t needed = kOpusBandwidths[opus_bandwidth_of(audible)];
  if (needed > bands_) patience_ = std::min(kPatienceGrowth * patience_, kMostPatience);
  needed_ = std::max(needed_, needed);
  if (playing && audible > 0) waited_ += framing_.with_frame(frame.frames()).seconds();
  if (needed >= bands_ || waited_ > patience_) {
    bands_ = needed_;
    needed_ = 0;
    waited_ = 0;
  }
}

}  // namespace roomwire
