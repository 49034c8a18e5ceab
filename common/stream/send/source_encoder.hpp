#pragma once

#include <memory>
#include <string>
#include <vector>

#include "field/hearing/hearing.hpp"
#include "stream/send/bandwidth.hpp"
#include "stream/send/codec_model.hpp"

namespace roomwire {

/// Codes the sources of a frame in two steps, between which the bytes are shared out. Every frame
/// is one that make_decoder() plays.
class SourceEncoder {
 public:
  enum class Use {
    kNone,
    /// They are not rendered, and have what little the field can spare.
    kStems,
    kField,
    /// A listener may hear each alone, so none is left to hide under the others.
    kApart
  };
  struct Coded {
    std::vector<std::string> frames;
    float audible_error = 0;
    /// The power of their coding noise at an average microphone.
    float noise = 0;
  };

  /// With `fixed_rate`, each takes exactly Format::frame_bytes.
  SourceEncoder(const Format& format, std::size_t sources, bool fixed_rate);

  std::size_t fewest_bytes() const;

  /// Measures the next frame. `rendered` is the sources' share of each band of the field.
  void hear(ConstView sources, const Bands& rendered);
  /// A menu for each source. The first offers take no more than `bytes`, if they can. Stems may
  /// last for `length` frames.
  std::vector<std::vector<Offer>> bid(Use use, std::size_t bytes, std::size_t length = 1);
  /// The same for the sound of the last seconds.
  std::vector<std::vector<Offer>> usual_menus(Use use, std::size_t bytes) const;
  std::vector<Stakes> usual_stakes() const;
  const ModeTable& table_for(Use use, std::size_t length = 1) const;
  /// `choices` has one offer from each menu of the bid.
  Coded code(ConstView sources, std::span<const Offer> choices, bool lossy);

 private:
  struct Channel {
    std::unique_ptr<ChannelEncoder> encoder;
    Bands powers{};
    Stakes stakes;
    Stakes usual;
  };

  std::vector<Offer> menu_for(const Stakes& stakes, Use use, std::size_t bytes,
                              std::size_t length) const;

  Format format_;
  Framing framing_;
  bool fixed_rate_;
  /// By length and bands.
  std::map<std::pair<std::size_t, std::size_t>, ModeTable> tables_;
  std::vector<Channel> channels_;
  SoundHistory history_;
  BandMeter meter_;
  ProgrammeLevel programme_;
  Bandwidth bandwidth_;
  float level_ = 0;
  Use use_ = Use::kField;
};

}  // namespace roomwire
