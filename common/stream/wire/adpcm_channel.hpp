#pragma once

#include "stream/wire/channel_codec.hpp"

namespace roomwire {

// A channel codec with no look-ahead, for the ambience of a float stream. A frame is one byte that
// names a predictor and a step, and then what the predictor missed, in 2 to 12 bits a sample.

std::vector<ChannelMode> adpcm_modes(const Format& format);
std::unique_ptr<ChannelEncoder> make_adpcm_encoder();
std::unique_ptr<ChannelDecoder> make_adpcm_decoder();

}  // namespace roomwire
