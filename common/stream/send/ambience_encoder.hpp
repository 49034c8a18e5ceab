#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "field/ambience/make_up.hpp"
#include "stream/send/basis_sender.hpp"
#include "stream/send/codec_model.hpp"

namespace roomwire {

/// Codes the ambience of a frame in two steps, between which the bytes are shared out.
class AmbienceEncoder {
 public:
  /// The whole field in this frame, under which errors hide.
  struct Masking {
    /// The powers at each microphone, and their mean.
    std::vector<Bands> microphones;
    Bands mean{};
    Bands thresholds{};
    /// The power of the last half second, or of this frame if that is more.
    float level = 0;
  };
  struct Terms {
    const ModeTable* modes = nullptr;
    /// For the second form. The encoder fills in `plain`.
    std::optional<AmbienceExtras> extras;
    /// The most that the ambience could get.
    std::size_t bytes = 0;
    /// The error that one more byte would have removed from the frame before.
    float price = 0;
    bool lossy = false;
    /// The sound is the whole field, so its powers are those of the masking.
    bool whole = false;
    ResidualTraits traits;
  };
  struct Bid {
    /// What it takes before any channel is coded.
    std::size_t overhead = 0;
    /// One for each channel.
    std::vector<std::vector<Offer>> menus;
  };
  struct Coded {
    std::string bytes;
    std::size_t channels = 0;
    float audible_error = 0;
    /// The power of what an average feed should get wrong.
    float noise = 0;
  };

  AmbienceEncoder(const Format& format, std::size_t microphones);

  /// The most that patterns add to a frame, beyond its terms.
  std::size_t most_pattern_bytes() const { return basis_.most_bytes(); }
  bool rotates() const { return basis_.rotates(); }

  /// Steers the basis by `statistics`, and offers ways to code each channel of `sound`.
  Bid bid(ConstView sound, const SpatialStatistics& statistics, const Masking& masking,
          const Terms& terms);
  /// `choices` has one offer from each menu of the bid.
  Coded code(std::span<const Offer> choices, const Masking& masking);

 private:
  struct Channel {
    std::unique_ptr<ChannelEncoder> encoder;
    bool carried = false;
    Bands powers{};
    Stakes stakes;
  };

  void take_apart(ConstView sound);
  void weigh(const Masking& masking);
  std::vector<Offer> menu_for(const Channel& channel) const;
  Bands wanted_powers(const Masking& masking);
  View channel_sound() { return sound_.slice(0, terms_.modes->framing().frame); }

  Framing framing_;
  std::vector<ChannelMode> first_form_modes_;
  BasisSender basis_;
  /// The basis of the frame before, and whether that and the one before it were plain.
  Signal matrix_;
  std::size_t plain_frames_ = 0;
  Signal sound_;
  std::vector<Channel> channels_;
  SoundHistory channel_history_;
  BandMeter meter_;
  MakeUp make_up_;
  std::size_t channels_sent_ = 0;
  /// The error that silent channels have lately left.
  float left_out_ = 0;
  bool starved_ = false;
  /// With more microphones than channels: the share of the frame's power that the channels hold.
  float held_ = 1;
  /// Of the frame in hand.
  Terms terms_;
};

}  // namespace roomwire
