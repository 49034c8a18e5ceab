#pragma once

#include <optional>

#include "field/hearing/hearing.hpp"
#include "stream/send/ambience_encoder.hpp"
#include "stream/send/bandwidth.hpp"
#include "stream/send/centred_frame.hpp"

namespace roomwire {

/// Listens to the microphones and the residual for a FrameCoder: what masks an error now, and what
/// the sound has lately been like.
class FieldListener {
 public:
  /// The microphones come `ahead` samples before the residual, which there is only with sources.
  FieldListener(const Format& format, std::size_t microphones, std::size_t ahead, bool residual);

  /// Takes the next frame.
  void hear(ConstView microphones, ConstView residual);
  /// Whether that frame added to the statistics, and whether they began afresh with it.
  bool learned() const { return learned_; }
  bool began_afresh() const { return began_afresh_; }

  /// From the start of that frame, and for as many frames as are known.
  ConstView microphones(std::size_t length) const;
  ConstView residual() const { return residual_; }
  /// Measures those microphones. Call it once for each stretch that is coded.
  const AmbienceEncoder::Masking& measure(std::size_t length);

  std::size_t bands() const { return bandwidth_.bands(); }
  const SpatialStatistics& field_statistics() const { return field_statistics_; }
  const SpatialStatistics& residual_statistics() const { return *residual_statistics_; }
  /// The sources' share of each band of the field. Responses that do not fit can make it over 1.
  const Bands& rendered_shares() const { return rendered_; }
  /// Of the last tenth of a second, and of the last seconds.
  ResidualTraits latest_traits() const;
  ResidualTraits usual_traits() const;

 private:
  void learn();
  void learn_residual(const Bands& field, const Bands& masker);

  Framing framing_;
  std::size_t ahead_;
  CentredFrame centred_microphones_;
  CentredFrame centred_residual_;
  SoundHistory history_;
  ConstView residual_;
  BandMeter meter_;
  ProgrammeLevel programme_;
  Bandwidth bandwidth_;
  AmbienceEncoder::Masking masking_;
  float level_ = 0;
  SpatialStatistics field_statistics_;
  std::optional<SpatialStatistics> residual_statistics_;
  /// The residual's power and the part of it that cancels, of late; and the mean and the mean
  /// square of that part's share of the field.
  Bands residual_power_{};
  Bands cancelling_power_{};
  Bands cancelling_share_{};
  Bands excess_{};
  Bands rendered_ = kOnes;
  /// The programme's power when the statistics last began afresh.
  double learned_at_ = 0;
  std::size_t excerpts_ = 0;
  bool learned_ = false;
  bool began_afresh_ = false;
};

}  // namespace roomwire
