#pragma once

#include <optional>

#include "echo/paths/kalman_paths.hpp"
#include "echo/paths/regression.hpp"

namespace roomwire {

/// Decides, for one microphone and in each band, which of two sets of paths to believe. The
/// measured ones are exact until something moves. The adapted ones follow anything, but local sound
/// makes them noisy. Both are judged on sound that they have not been fitted to:
///
///     echo = (1 - trust) * gain * measured + trust * adapted
class PathBlend {
 public:
  /// The spectra of one block.
  struct Block {
    Bins heard;
    /// What the whole canceller, with its EchoTracker, left of that.
    Bins clean;
    /// The echo through each set of paths, and through the blend.
    Bins measured, adapted, blended;
    /// What gain * measured leaves of `heard`, and what the blend leaves.
    Bins measured_error, error;
    /// The inverse_powers() of those two.
    std::vector<float> measured_weights, weights;
    Bins difference;
  };

  /// `checked` says that the adapted paths start from those of a sound check.
  explicit PathBlend(bool checked = false) : has_fitted_(checked) {}

  /// Completes `block` from its first four spectra, and learns from it. `played` is the power of
  /// all feeds together.
  void judge(Block& block, const PerBand<double>& played);

  const PerBand<float>& gains() const { return gains_; }
  const PerBand<float>& trust() const { return trust_; }
  /// How wrong the adapted paths may be.
  KalmanPaths::Variance variance() const;

  /// Once, when the adapted paths are clearly not those of the room any more: how much of them to
  /// keep.
  std::optional<PerBand<float>> take_reopening();

 private:
  struct Band {
    Regression gain;
    Regression trust;
    /// How much of the adapted paths' echo is heard.
    Regression fit;
    /// Powers over the last several seconds of playing.
    double played = 0, heard = 0, echo = 0;

    /// Of a sound of this power, as a power gain from a loudspeaker.
    float coupling(double power) const;
  };

  void mix(Block& block) const;
  void watch_for_echo(const Block& block);

  /// Paths that are still being learned misfit too, and starting again would only set them back.
  bool has_fitted_;
  /// Powers over the last half second: heard, left by the blend, and left by the canceller.
  double heard_ = 0, error_ = 0, clean_ = 0;
  /// Blocks in a row in which much echo has been removed, but not by these paths.
  int outdone_ = 0;
  /// The share of what is heard that may be echo which has not been found yet.
  float unfound_ = 1;
  /// The microphone has only now come alive.
  bool woken_ = false;
  PerBand<Band> bands_{};
  PerBand<float> gains_ = {1, 1, 1, 1, 1, 1, 1, 1};
  PerBand<float> trust_{};
};

}  // namespace roomwire
