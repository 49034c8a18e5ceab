#include "stream/send/source_encoder.hpp"

#include <algorithm>

#include "stream/send/rate_menu.hpp"
#include "stream/wire/opus_channel.hpp"

namespace roomwire {
namespace {

/// The power below which a source is silent: -120 dBFS.
constexpr float kSilence = 1e-12F;
constexpr std::size_t kFewestBytes = 5;
/// Each size is a byte more than the one before, and this part of it.
constexpr std::size_t kSizeStep = 12;

}  // namespace

SourceEncoder::SourceEncoder(const Format& format, std::size_t sources, bool fixed_rate)
    : format_(format),
      fixed_rate_(fixed_rate || format.codec == Codec::kFloat),
      modes_(1),
      channels_(sources),
      meter_(framing_of(format), sources) {
  const auto offer = [&](std::size_t bytes) {
    menu_.push_back({bytes, 0, modes_.size()});
    modes_.push_back(format.codec == Codec::kOpus ? full_band_mode(format, bytes - 1)
                                                  : ChannelMode{bytes, kBands});
  };
  for (std::size_t bytes = kFewestBytes; !fixed_rate_ && bytes < format.frame_bytes;
       bytes += 1 + bytes / kSizeStep) {
    offer(bytes);
  }
  offer(format.frame_bytes);
  for (Channel& channel : channels_) {
    if (format.codec == Codec::kOpus) channel.encoder = make_opus_encoder(format, PitchFilter::kOn);
  }
}

std::size_t SourceEncoder::bytes_at(double kbps) const {
  return static_cast<std::size_t>(125 * kbps * framing_of(format_).seconds());
}

std::vector<Offer> SourceEncoder::menu_for(const Bands& energies, std::size_t least_bytes) const {
  const auto above = std::ranges::upper_bound(menu_, least_bytes, {}, &Offer::bytes);
  std::vector<Offer> menu(above == menu_.begin() ? above : above - 1, menu_.end());
  for (Offer& offer : menu) offer.error = error_of(modes_[offer.mode], energies, kPlainLoss);
  return menu;
}

std::vector<std::vector<Offer>> SourceEncoder::bid(ConstView sources, std::size_t microphones,
                                                   std::size_t bytes, double least_kbps) {
  meter_.push(sources);
  std::vector<std::vector<Offer>> menus;
  for (Channel& channel : channels_) {
    channel.energies = meter_.measure(menus.size(), 1);
    const bool silent = sum_of(channel.energies) < kSilence * static_cast<float>(sources.frames());
    for (float& energy : channel.energies) energy *= static_cast<float>(microphones);
    menus.push_back(
        silent && !fixed_rate_
            ? std::vector<Offer>{{kSilentPacketBytes}}
            : menu_for(channel.energies, std::min(bytes_at(least_kbps), bytes / channels_.size())));
  }
  return menus;
}

SourceEncoder::Coded SourceEncoder::code(ConstView sources, std::span<const Offer> choices,
                                         bool lossy) {
  Coded coded;
  for (std::size_t index = 0; index < channels_.size(); ++index) {
    const ChannelMode& mode = modes_[choices[index].mode];
    const auto& encoder = channels_[index].encoder;
    coded.frames.push_back(
        encoder ? opus_packet(format_, mode, encoder->encode(sources[index], mode, lossy))
                : float_packet(sources[index]));
    coded.error += choices[index].error;
  }
  return coded;
}

}  // namespace roomwire
