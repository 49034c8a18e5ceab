#include "stream/wire/channel_codec.hpp"

#include "stream/wire/adpcm_channel.hpp"
#include "stream/wire/opus_channel.hpp"

namespace roomwire {

Framing framing_of(const Format& format) {
  return {static_cast<double>(format.codec_rate), format.frame_size, format.codec_rate / 400};
}

std::vector<ChannelMode> channel_modes(const Format& format) {
  return format.codec == Codec::kOpus ? opus_modes(format) : adpcm_modes(format);
}

std::unique_ptr<ChannelEncoder> make_channel_encoder(const Format& format) {
  return format.codec == Codec::kOpus ? make_opus_encoder(format, OpusUse::kAmbience)
                                      : make_adpcm_encoder();
}

std::unique_ptr<ChannelDecoder> make_channel_decoder(const Format& format) {
  return format.codec == Codec::kOpus ? make_opus_decoder(format) : make_adpcm_decoder();
}

}  // namespace roomwire
