#pragma once

#include "stream/wire/channel_codec.hpp"

namespace roomwire {

// Opus as a channel codec. Its frames lack their first byte (the TOC), which the mode implies.

std::vector<ChannelMode> opus_modes(const Format& format);
/// The mode of any size that carries all that the format can.
ChannelMode full_band_mode(const Format& format, std::size_t bytes);
/// The pitch filter gains up to 4 dB on a held note. It is of little use to ambience, and would
/// ring on when a channel stops.
enum class PitchFilter { kOff, kOn };
std::unique_ptr<ChannelEncoder> make_opus_encoder(const Format& format, PitchFilter pitch_filter);
std::unique_ptr<ChannelDecoder> make_opus_decoder(const Format& format);

constexpr std::size_t kSilentPacketBytes = 3;
/// A frame as any Opus decoder plays it.
std::string opus_packet(const Format& format, const ChannelMode& mode, std::string_view bytes);

}  // namespace roomwire
