#pragma once

#include <vector>

#include "dsp/drift_resampler.hpp"
#include "stream/wire/description.hpp"

namespace roomwire {

/// The description that a decoder at `sample_rate` gives its sink.
StreamDescription converted(StreamDescription stream, double sample_rate);

/// Reads a stream's sound at the decoder's rate, whether that differs by drift alone or by much.
/// On the way down, a low-pass keeps out what would alias. It does not allocate once it is built.
class RateConverter {
 public:
  /// `step` is the stream's samples for each of ours, without drift. `longest` bounds the output.
  RateConverter(double step, std::size_t channels, std::size_t longest);

  /// The input samples that it needs on either side of a position.
  std::size_t reach() const { return DriftResampler::kReach + low_pass_.size() / 2; }
  /// As DriftResampler::read(), with this reach.
  void read(ConstView input, double position, double step, View output);

 private:
  DriftResampler resampler_;
  std::vector<float> low_pass_;
  Signal filtered_;
};

/// Gives the knots of a converted stream, which fall between the encoder's.
class ConvertedTrajectory final : public Trajectory {
 public:
  /// `step` is the encoder's knots for each of ours.
  ConvertedTrajectory(Trajectory& sent, double step) : sent_(sent), step_(step) {}

  Vec3 at(std::size_t source, std::int64_t knot) override;

 private:
  Trajectory& sent_;
  double step_;
};

}  // namespace roomwire
