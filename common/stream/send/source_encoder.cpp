#include "stream/send/source_encoder.hpp"

#include <algorithm>

#include "stream/wire/codec.hpp"

namespace roomwire {
namespace {

/// The power below which a source is silent: -120 dBFS.
constexpr float kSilence = 1e-12F;
/// The sizes of packets, with their first byte: the least, and the least that is fit to render.
constexpr std::size_t kFewestBytes = 5;
constexpr std::size_t kFewestRenderedBytes = 12;
constexpr float kLeastApartKbps = 64;
/// Under this rate Opus does worse on a pure note than its table says, and every feed would have
/// that.
constexpr float kLeastProminentKbps = 48;
constexpr float kProminent = 0.2F;
/// Stems have few bytes, and sound better if those go to the first 8 kHz.
constexpr std::size_t kStemBands = kOpusBandwidths[1];
// In seconds.
constexpr double kStakesMemory = 0.015;
constexpr double kSourceLevelMemory = 0.5;
constexpr double kUsualMemory = 2;

}  // namespace

SourceEncoder::SourceEncoder(const Format& format, std::size_t sources, bool fixed_rate)
    : format_(format),
      framing_(framing_of(format)),
      fixed_rate_(fixed_rate || format.codec == Codec::kFloat),
      channels_(sources),
      history_(sources, framing_.overlap + framing_.frame),
      meter_(framing_),
      bandwidth_(format, sources) {
  for (const std::size_t bands : kOpusBandwidths) {
    std::vector<ChannelMode> modes;
    for (const std::size_t size :
         size_ladder(fixed_rate_ ? format.frame_bytes : kFewestBytes, format.frame_bytes)) {
      modes.push_back({size - 1, bands});
    }
    for (std::size_t length = 1; length * framing_.frame <= framing_.longest_frame(); length *= 2) {
      tables_.try_emplace({length, bands}, format.codec,
                          framing_.with_frame(length * framing_.frame), modes);
    }
  }
  for (Channel& channel : channels_) {
    if (format.codec == Codec::kOpus) {
      channel.encoder = make_opus_encoder(format, OpusUse::kSource);
    }
  }
}

std::size_t SourceEncoder::fewest_bytes() const {
  return (table_for(Use::kField).fewest_bytes() + 1) * channels_.size();
}

void SourceEncoder::hear(ConstView sources, const Bands& rendered) {
  history_.push(sources);
  const ConstView windows = history_.last(framing_.overlap + framing_.frame);
  Bands masker{};
  for (std::size_t source = 0; source < channels_.size(); ++source) {
    add(channels_[source].powers = meter_.measure(windows[source]), masker);
  }
  const float power = sum_of(masker);
  programme_.hear(power, framing_.seconds());
  level_ += framing_.share_of(kSourceLevelMemory) * (power + 1e-20F - level_);
  const Bands thresholds = programme_.thresholds();
  bandwidth_.hear(sources, masker, thresholds, !programme_.resting());
  add(thresholds, masker);
  for (Channel& channel : channels_) {
    Stakes stakes;
    for (std::size_t band = 0; band < kBands; ++band) {
      const float own = rendered[band] * channel.powers[band];
      stakes.audible[band] = band_importance()[band] * own / masker[band];
      stakes.waveform[band] = own / (std::max(level_, power) + thresholds.front());
    }
    channel.stakes.follow(stakes, framing_.share_of(kStakesMemory));
    if (!programme_.resting()) channel.usual.follow(stakes, framing_.share_of(kUsualMemory));
  }
}

const ModeTable& SourceEncoder::table_for(Use use, std::size_t length) const {
  return tables_.at(
      {length, std::min(bandwidth_.bands(), use == Use::kStems ? kStemBands : kBands)});
}

std::vector<Offer> SourceEncoder::menu_for(const Stakes& stakes, Use use, std::size_t bytes,
                                           std::size_t length) const {
  const auto bytes_at = [&](float kbps) {
    return static_cast<std::size_t>(kbps / framing_.kbps_of_byte());
  };
  std::size_t wanted = use == Use::kStems ? length * kFewestBytes : kFewestRenderedBytes;
  if (use == Use::kApart) wanted = bytes_at(kLeastApartKbps);
  if (use == Use::kField && sum_of(stakes.audible) > kProminent)
    wanted = bytes_at(kLeastProminentKbps);
  std::vector<Offer> menu = table_for(use, length).menu(stakes);
  for (Offer& offer : menu) ++offer.bytes;
  const auto above =
      std::upper_bound(menu.begin() + 2, menu.end(), std::min(wanted, bytes / channels_.size()),
                       [](std::size_t least, const Offer& offer) { return least < offer.bytes; });
  return {above - 1, menu.end()};
}

std::vector<std::vector<Offer>> SourceEncoder::bid(Use use, std::size_t bytes, std::size_t length) {
  use_ = use;
  std::vector<std::vector<Offer>> menus;
  for (const Channel& channel : channels_) {
    const bool silent = use == Use::kNone || sum_of(channel.powers) < kSilence;
    menus.push_back(silent && !fixed_rate_ ? std::vector<Offer>{{kSilentPacketBytes}}
                                           : menu_for(channel.stakes, use, bytes, length));
  }
  return menus;
}

std::vector<std::vector<Offer>> SourceEncoder::usual_menus(Use use, std::size_t bytes) const {
  std::vector<std::vector<Offer>> menus;
  for (const Channel& channel : channels_) menus.push_back(menu_for(channel.usual, use, bytes, 1));
  return menus;
}

std::vector<Stakes> SourceEncoder::usual_stakes() const {
  std::vector<Stakes> stakes;
  for (const Channel& channel : channels_) stakes.push_back(channel.usual);
  return stakes;
}

SourceEncoder::Coded SourceEncoder::code(ConstView sources, std::span<const Offer> choices,
                                         bool lossy) {
  const ModeTable& table = table_for(use_, sources.frames() / framing_.frame);
  Coded coded;
  for (std::size_t index = 0; index < channels_.size(); ++index) {
    const Channel& channel = channels_[index];
    if (!channel.encoder) {
      coded.frames.push_back(float_packet(sources[index]));
      continue;
    }
    const ChannelMode& mode = table.mode(choices[index]);
    coded.frames.push_back(opus_packet(format_, sources.frames(), mode,
                                       channel.encoder->encode(sources[index], mode, lossy)));
    if (mode.bytes == 0 || use_ == Use::kStems) continue;
    coded.audible_error += table.audible_error(choices[index], channel.stakes);
    coded.noise += table.noise(choices[index], channel.powers);
  }
  return coded;
}

}  // namespace roomwire
