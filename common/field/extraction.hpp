#pragma once

#include "field/extractor.hpp"

namespace roomwire {

/// One way to extract, behind an Extractor: for sources that all stand still, or that move.
class Extraction {
 public:
  /// Settled when it is built.
  struct Facts {
    std::size_t delay = 0;
    std::size_t travel = 0;
    std::int64_t lead = 0;
    std::vector<float> source_gains;
    std::string summary;
  };

  virtual ~Extraction() = default;
  /// Audio thread. `trajectory` has every knot up to Facts::lead ahead of the microphones.
  virtual void process(ConstView microphones, std::int64_t emitted, Trajectory& trajectory,
                       View sources) = 0;
  virtual Extractor::Status status() const = 0;

  Facts facts;

 protected:
  /// Sets the delay and the travel time. A delay that ends before `needed_onset` is an InputError;
  /// one that only leaves the bank's farthest places unheard is warned of.
  void settle_delay(const ExtractionSettings& settings, double sample_rate,
                    std::size_t needed_onset, std::size_t latest_onset);
  /// The user's length of filter, or else `usual`; never too short for the delay.
  std::size_t filter_taps(const ExtractionSettings& settings, std::size_t usual) const;
};

std::unique_ptr<Extraction> fixed_extraction(const Scene& scene, const ExtractionSettings& settings,
                                             const Extractor::Options& options);
std::unique_ptr<Extraction> moving_causal_extraction(const Scene& scene,
                                                     const ExtractionSettings& settings,
                                                     const Extractor::Options& options);
std::unique_ptr<Extraction> moving_pseudo_inverse_extraction(const Scene& scene,
                                                             const ExtractionSettings& settings,
                                                             const Extractor::Options& options);

}  // namespace roomwire
