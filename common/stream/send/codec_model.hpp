#pragma once

#include <map>
#include <tuple>
#include <vector>

#include "field/ambience/bit_allocation.hpp"
#include "stream/wire/channel_codec.hpp"

// Foretells how a channel would sound at each size, so that bytes can be shared out before anything
// is coded. Every error here is an audible error, in squared dB.

namespace roomwire {

/// What hangs on one channel.
struct Stakes {
  /// Its share of the sound in each band of an average feed, times the band's importance.
  Bands audible{};
  /// Its share of the whole field's power.
  Bands waveform{};
  /// The error if it is left out.
  float silence = 0;

  void follow(const Stakes& latest, float share);
};

/// How a residual differs from a whole field.
struct ResidualTraits {
  /// What errors in it count for.
  Bands penalties = kOnes;
  /// The share of it that is there to cancel what the sources bring.
  Bands cancelling{};
  /// What leaving it out counts for.
  float omission = 1;
};

/// The stakes of a channel of ambience that has these `shares` of an average feed, all but the
/// waveform's. `concentration` is from 1, if all feeds have equal parts of it, to their number.
Stakes ambience_stakes(const Bands& shares, float concentration, const ResidualTraits& traits);

/// The ways in which a channel may be coded. The first is silence.
class ModeTable {
 public:
  ModeTable(Codec codec, const Framing& framing, const std::vector<ChannelMode>& modes);

  const Framing& framing() const { return framing_; }
  const ChannelMode& mode(const Offer& offer) const { return rows_[offer.mode].mode; }
  std::size_t fewest_bytes() const { return rows_[1].mode.bytes; }

  /// An offer for each mode.
  std::vector<Offer> menu(const Stakes& stakes) const;
  /// The part of an offer's error that is the audible error proper, without the waveform's weight.
  float audible_error(const Offer& offer, const Stakes& stakes) const;
  /// The power of the coding noise that it adds to a sound of these powers.
  float noise(const Offer& offer, const Bands& powers) const;
  /// The mean product of such a sound and what is decoded of it.
  Bands faithful(const Offer& offer, Bands powers) const;

 private:
  struct Row {
    ChannelMode mode;
    Bands audible{};
    Bands waveform{};
  };

  Framing framing_;
  std::vector<Row> rows_;
};

/// The tables of a stream's ambience, each made when it is first needed.
class AmbienceModes {
 public:
  explicit AmbienceModes(const Format& format) : format_(format) {}

  /// For frames of `length` times the stream's. Only the second form has those, and any size.
  const ModeTable& table(std::size_t length, std::size_t bands, bool second_form);

 private:
  Format format_;
  std::map<std::tuple<std::size_t, std::size_t, bool>, ModeTable> tables_;
};

/// Sizes from `fewest` to `most`, in steps that are too small to hear.
std::vector<std::size_t> size_ladder(std::size_t fewest, std::size_t most);

/// The error that a byte in every frame must remove, or it is better left unspent.
float least_price(const Framing& framing);

}  // namespace roomwire
