#pragma once

#include "field/extract/extractor.hpp"
#include "field/extract/level_guard.hpp"

namespace roomwire {

/// The filters inside an Extractor: for sources that all stand still, or that move.
class InverseFilter {
 public:
  /// Settled when it is built.
  struct Facts {
    std::size_t delay = 0;
    std::size_t travel = 0;
    std::size_t lookahead = 0;
    std::size_t lead_in = 0;
    std::int64_t lead = 0;
    std::vector<float> source_gains;
    std::string summary;
  };

  virtual ~InverseFilter() = default;
  /// Audio thread. `trajectory` has every knot up to Facts::lead ahead of the microphones.
  virtual void process(ConstView microphones, std::int64_t emitted, Trajectory& trajectory,
                       View sources) = 0;
  virtual Extractor::Status status() const = 0;

  /// As Extractor::residual(), if the method renders all the microphones anyway; else no channels.
  virtual ConstView residual() const { return {}; }

  /// Whether process() applies `level_guard` itself, as it must if it renders the sources.
  virtual bool guards_level() const { return false; }

  Facts facts;
  std::optional<LevelGuard> level_guard;

 protected:
  /// The samples that sound takes to its first microphone, from the nearest and the farthest place.
  struct Onsets {
    std::size_t earliest = 0;
    std::size_t latest = 0;
    /// A delay under this is an InputError. One under `latest` alone is warned of.
    std::size_t needed = earliest;
  };

  /// Sets the delay, and its parts.
  void settle_delay(const ExtractionSettings& settings, double sample_rate, Onsets onsets);
  /// The user's length of filter, or else `usual`; never too short for the delay.
  std::size_t filter_taps(const ExtractionSettings& settings, std::size_t usual) const;
};

std::unique_ptr<InverseFilter> moving_causal_inverse(const Scene& scene,
                                                     const ExtractionSettings& settings,
                                                     const Extractor::Options& options);
std::unique_ptr<InverseFilter> moving_pseudo_inverse(const Scene& scene,
                                                     const ExtractionSettings& settings,
                                                     const Extractor::Options& options);

}  // namespace roomwire
