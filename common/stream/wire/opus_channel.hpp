#pragma once

#include "stream/wire/channel_codec.hpp"

namespace roomwire {

// Opus as a channel codec. Its frames lack their first byte (the TOC), which the mode implies.

/// How many bands each of Opus's bandwidths carries: to 4, 8, 12 and 20 kHz.
constexpr std::array<std::size_t, 4> kOpusBandwidths{4, 6, 7, 9};

/// The place in kOpusBandwidths of the narrowest that has this many bands.
std::size_t opus_bandwidth_of(std::size_t bands);
/// The bands of the widest that the format's rate allows.
std::size_t most_opus_bands(const Format& format);

std::vector<ChannelMode> opus_modes(const Format& format);

/// Opus's pitch filter takes a third off the audible error of held notes. Ambience has it too, but
/// not the analysis, which would cost its many channels a quarter more CPU.
enum class OpusUse { kAmbience, kSource };

std::unique_ptr<ChannelEncoder> make_opus_encoder(const Format& format, OpusUse use);
std::unique_ptr<ChannelDecoder> make_opus_decoder(const Format& format);

constexpr std::size_t kSilentPacketBytes = 3;
/// A frame of so many samples as any Opus decoder plays it.
std::string opus_packet(const Format& format, std::size_t samples, const ChannelMode& mode,
                        std::string_view bytes);

}  // namespace roomwire
