#pragma once

#include <optional>

#include "dsp/fast_fft.hpp"
#include "dsp/sound_history.hpp"
#include "echo/echo_shape.hpp"

namespace roomwire {

/// Looks for an echo that is not where the paths have it, up to EchoShape::longest_delay() late. It
/// cross-correlates one microphone with what was played, by their phases alone (GCC-PHAT), and
/// believes a lag that two stretches of sound agree on.
class EchoSearch {
 public:
  /// In frames.
  struct Finding {
    /// The known paths fit again if the feeds are delayed by this much.
    std::optional<double> paths_delay;
    /// From the feeds to the first strong sound. Only sought if the paths are not recognised.
    std::optional<double> arrival;
  };

  explicit EchoSearch(const EchoShape& shape);

  void push(ConstView feeds, ConstView microphones);
  const SoundHistory& feeds() const { return feeds_; }
  /// Whether enough has been heard since the last search.
  bool due() const { return fresh_ >= stretch_; }
  /// `known` may be empty.
  Finding search(const FilterMatrix& known);

 private:
  Samples heard_spectrum() const;
  std::optional<double> clear_lag(std::span<const float> heard, std::span<const float> played,
                                  std::ptrdiff_t earliest, float share_of_peak) const;

  EchoShape shape_;
  const FastFft& fft_;
  std::size_t stretch_;
  SoundHistory feeds_;
  SoundHistory microphones_;
  std::size_t fresh_ = 0;
  std::size_t microphone_ = 0;
  /// Seen once.
  Finding suspected_;
};

}  // namespace roomwire
