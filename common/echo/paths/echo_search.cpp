#include "echo/paths/echo_search.hpp"

#include <utility>

#include "dsp/kernels.hpp"
#include "echo/paths/bands.hpp"
#include "echo/paths/block_paths.hpp"

namespace roomwire {
namespace {

constexpr double kStretchS = 0.7;
/// An edge would line up with the other sound's edge.
constexpr double kEdgeS = 0.05;
/// The peak over the RMS of the correlation. Noise reaches about 5.
constexpr double kClearLag = 8;
constexpr double kSameLagS = 0.001;
/// A reflection may be stronger than the direct sound.
constexpr float kDirectOverStrongest = 0.6F;

}  // namespace

EchoSearch::EchoSearch(const EchoShape& shape)
    : shape_(shape),
      fft_(FastFft::of_size(std::bit_ceil(
          std::max(shape.longest_delay() + shape.frames(kStretchS), 2 * shape.taps())))),
      stretch_(shape.frames(kStretchS)),
      feeds_(shape.loudspeakers, fft_.size() + shape.taps()),
      microphones_(shape.microphones, stretch_) {}

void EchoSearch::push(ConstView feeds, ConstView microphones) {
  feeds_.push(feeds);
  microphones_.push(microphones);
  fresh_ += feeds.frames();
}

Samples EchoSearch::heard_spectrum() const {
  Samples spectrum(fft_.size());
  const std::span<float> heard = std::span(spectrum).last(stretch_);
  microphones_.read(0, {heard.data(), 1, stretch_, stretch_}, microphone_);
  std::ranges::transform(heard, tapered_window(stretch_, shape_.frames(kEdgeS)), heard.begin(),
                         std::multiplies());
  fft_.forward(spectrum);
  return spectrum;
}

EchoSearch::Finding EchoSearch::search(const FilterMatrix& known) {
  fresh_ = 0;
  const Samples window = tapered_window(fft_.size(), shape_.frames(kEdgeS));
  Signal feed(1, fft_.size());
  Samples path(fft_.size());
  Samples played(fft_.size());
  Samples expected(fft_.size());
  for (std::size_t loudspeaker = 0; loudspeaker < shape_.loudspeakers; ++loudspeaker) {
    feeds_.read(0, feed, loudspeaker);
    std::ranges::transform(feed[0], window, feed[0].begin(), std::multiplies());
    fft_.forward(feed[0]);
    scale_and_add(played, 1, feed[0], 1);
    if (known.empty()) continue;
    fft_.forward(known[loudspeaker][microphone_], path);
    multiply_add(feed[0], path, expected);
  }
  const Samples heard = heard_spectrum();
  Finding seen;
  if (!known.empty()) {
    seen.paths_delay =
        clear_lag(heard, expected, -static_cast<std::ptrdiff_t>(shape_.taps() / 2), 1);
  }
  if (!seen.paths_delay) seen.arrival = clear_lag(heard, played, 0, kDirectOverStrongest);
  if (!seen.paths_delay && !seen.arrival) {
    // This one may be a headset.
    microphone_ = (microphone_ + 1) % shape_.microphones;
    return {};
  }
  const auto confirmed = [&](std::optional<double> lag, std::optional<double> before) {
    const bool same = lag && before && std::abs(*lag - *before) < kSameLagS * shape_.sample_rate;
    return same ? lag : std::nullopt;
  };
  const Finding before = std::exchange(suspected_, seen);
  return {confirmed(seen.paths_delay, before.paths_delay), confirmed(seen.arrival, before.arrival)};
}

/// The first lag at which the correlation reaches that share of its peak, if the peak is clear.
std::optional<double> EchoSearch::clear_lag(std::span<const float> heard,
                                            std::span<const float> played, std::ptrdiff_t earliest,
                                            float share_of_peak) const {
  Samples correlation(fft_.size());
  correlate_add(heard, played, correlation);
  for (std::size_t bin = 0; bin < fft_.bins(); ++bin) {
    const std::complex<float> product = bin_of(correlation, bin);
    set_bin(correlation, bin, product / (std::sqrt(std::norm(product)) + 1e-15F));
  }
  fft_.inverse(correlation);
  const auto at = [&](std::ptrdiff_t lag) {
    return std::abs(correlation[lag < 0 ? lag + std::ssize(correlation) : lag]);
  };
  const auto latest = static_cast<std::ptrdiff_t>(shape_.longest_delay());
  float peak = 0;
  for (std::ptrdiff_t lag = earliest; lag <= latest; ++lag) peak = std::max(peak, at(lag));
  const double clear = kClearLag * std::sqrt(energy(correlation) / fft_.size());
  if (!(peak > clear)) return std::nullopt;
  std::ptrdiff_t lag = earliest;
  while (at(lag) < std::max<double>(share_of_peak * peak, clear)) ++lag;
  return static_cast<double>(lag);
}

}  // namespace roomwire
