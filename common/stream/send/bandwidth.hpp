#pragma once

#include "stream/wire/opus_channel.hpp"

namespace roomwire {

/// Chooses Opus's bandwidth, so that no bytes go to bands in which nothing can be heard, as above
/// 8 kHz with a conference microphone. It never narrows to save bytes. It widens at once, and each
/// time that it has to, it waits longer before it narrows again.
class Bandwidth {
 public:
  Bandwidth(const Format& format, std::size_t channels);

  std::size_t bands() const { return bands_; }

  /// `powers` are those of `frame`, as Opus sees it. `playing` is false in a rest.
  void hear(ConstView frame, const Bands& powers, const Bands& thresholds, bool playing);

 private:
  /// The bands up to the highest that can be heard.
  std::size_t audible_bands(const Bands& powers, const Bands& thresholds);

  Framing framing_;
  std::size_t widest_;
  std::size_t bands_;
  SoundHistory history_;
  BandMeter fine_meter_;
  std::size_t turn_ = 0;
  /// The widest that has been needed since all of bands_ last were, and the seconds since then.
  std::size_t needed_ = 0;
  double waited_ = 0;
  double patience_;
};

}  // namespace roomwire
