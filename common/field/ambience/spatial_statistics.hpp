#pragma once

#include "field/hearing/bands.hpp"

namespace roomwire {

/// How a sound is spread over the microphones and the bands, in the last second or two. Each band
/// of each moment counts by how well an error in it would be heard, and not by its energy.
class SpatialStatistics {
 public:
  SpatialStatistics(const Framing& framing, std::size_t microphones);

  /// Takes the next frame. True if it is time to call measure(), and then add().
  bool collect(ConstView frame);
  /// The power of the latest sound at an average microphone.
  const Bands& measure();
  /// The mean product of that sound and the one that `other` has just measured.
  Bands cross_power(const SpatialStatistics& other) const;
  /// `masker` is the power of all that is heard with that sound, and the threshold of hearing.
  void add(const Bands& masker);
  /// Lets what comes next outweigh all that it has heard.
  void forget() { excerpts_ = 0; }

  /// The sound's mean share of the masker.
  const Bands& audibility() const { return audibility_; }
  /// The same for the power of all bands together.
  const Bands& share_of_power() const { return share_of_power_; }
  /// [microphone][microphone]
  ConstView covariance() const { return covariance_; }
  /// The sound's shares in the principal components of the sound before it, so that a field that
  /// keeps changing gets no credit for them.
  std::span<const float> component_shares() const { return component_shares_; }
  /// How much less coding noise those components leave than the microphones do, at one bit rate.
  float rotation_gain_db() const { return rotation_gain_db_; }
  /// Counts the calls of add().
  std::size_t revision() const { return revision_; }

 private:
  void try_components();

  Framing framing_;
  SoundHistory history_;
  BandMeter meter_;
  std::size_t since_excerpt_ = 0;
  std::size_t excerpts_ = 0;
  std::size_t revision_ = 0;
  Signal spectra_;
  Bands power_{};
  Bands audibility_{};
  Bands mean_power_{};
  float mean_masker_ = 0;
  Bands share_of_power_{};
  Signal covariance_;
  /// Of the excerpts since the components were last found.
  Signal fresh_;
  Signal components_;
  std::vector<float> component_shares_;
  float rotation_gain_db_ = 0;
};

}  // namespace roomwire
