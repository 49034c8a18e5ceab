#pragma once

#include "field/ambience/bit_allocation.hpp"
#include "stream/wire/channel_codec.hpp"
#include "stream/wire/codec.hpp"

namespace roomwire {

/// Codes the sources of a frame in two steps, between which the bytes are shared out. They always
/// keep their whole bandwidth, and every frame is one that make_decoder() plays.
class SourceEncoder {
 public:
  struct Coded {
    std::vector<std::string> frames;
    /// The energy of their coding noise in the field.
    float error = 0;
  };

  /// With `fixed_rate`, each takes exactly Format::frame_bytes.
  SourceEncoder(const Format& format, std::size_t sources, bool fixed_rate);

  std::size_t fewest_bytes() const { return menu_.front().bytes * channels_.size(); }
  /// Offers ways to code each source, which is heard at `microphones` places. A source that sounds
  /// keeps `least_kbps` if `bytes` allow it, however much louder the others are.
  std::vector<std::vector<Offer>> bid(ConstView sources, std::size_t microphones, std::size_t bytes,
                                      double least_kbps);
  /// The offers for a source with these energies in the field.
  std::vector<Offer> menu_for(const Bands& energies, std::size_t least_bytes) const;
  std::size_t bytes_at(double kbps) const;
  /// `choices` has one offer from each menu of the bid.
  Coded code(ConstView sources, std::span<const Offer> choices, bool lossy);

 private:
  struct Channel {
    std::unique_ptr<ChannelEncoder> encoder;
    Bands energies{};
  };

  Format format_;
  bool fixed_rate_;
  /// The first is silence.
  std::vector<ChannelMode> modes_;
  /// The sizes of the other modes, smallest first.
  std::vector<Offer> menu_;
  std::vector<Channel> channels_;
  BandMeter meter_;
};

}  // namespace roomwire
