#pragma once

#include <optional>

#include "field/ambience/basis_tracker.hpp"
#include "field/ambience/bit_allocation.hpp"
#include "stream/wire/channel_codec.hpp"

namespace roomwire {

/// Codes the ambience of a frame in two steps, between which the bytes are shared out.
class AmbienceEncoder {
 public:
  struct Terms {
    /// The most that the ambience could get.
    std::size_t bytes = 0;
    /// The error that one more byte would have removed from the frame before.
    float price = 0;
    bool lossy = false;
  };

  struct Bid {
    /// What it takes before any channel is coded.
    std::size_t overhead = 0;
    /// One for each channel.
    std::vector<std::vector<Offer>> menus;
  };

  /// The levels of the room, by which the noise fill is set.
  struct Levels {
    Bands microphones{};
    /// What the sources bring to the far room.
    Bands rendered{};
    /// Less than this is not worth filling.
    float floor = 0;
  };

  struct Coded {
    std::string bytes;
    std::size_t channels = 0;
    /// The energy of what the far room should get wrong.
    float error = 0;
  };

  AmbienceEncoder(const Format& format, std::size_t microphones);

  /// Moves the basis towards `sound`, and offers ways to code each channel.
  Bid bid(ConstView sound, const Terms& terms);
  /// `choices` has one offer from each menu of the bid.
  Coded code(std::span<const Offer> choices, const Levels& levels);

 private:
  struct Channel {
    std::unique_ptr<ChannelEncoder> encoder;
    std::size_t mode = 0;
    Bands energies{};
    Bands usual{};
    /// Absent until it differs from the one that every decoder starts with.
    std::optional<Pattern> pattern;
    double sent_at = 0;
  };

  void choose_patterns(std::size_t reach, std::size_t bytes);
  std::optional<std::size_t> overdue_channel() const;
  void take_apart(ConstView sound, std::size_t reach);
  std::vector<Offer> menu_for(Channel& channel, float price);
  Bands fill_for(const Bands& carried, const Levels& levels) const;

  Framing framing_;
  std::vector<ChannelMode> modes_;
  Basis basis_;
  BasisTracker tracker_;
  /// The basis of the frame before.
  Signal matrix_;
  Signal sound_;
  std::vector<Channel> channels_;
  BandMeter input_meter_;
  BandMeter channel_meter_;
  Bands input_{};
  Bands fill_{};
  std::vector<float> microphone_powers_;
  /// The channels that have been taken from the latest frame.
  std::size_t followed_;
  double spread_at_ = -1;
  double now_ = 0;
  std::size_t channels_sent_ = 0;

  // Of the frame in hand.
  bool lossy_ = false;
  bool may_fill_ = false;
  std::vector<std::pair<std::optional<std::size_t>, Pattern>> patterns_;
};

}  // namespace roomwire
