#include "stream/wire/mono_opus.hpp"

#include <fmt/core.h>
#include <opus.h>

#include <stdexcept>

namespace roomwire {

int checked_opus(int result) {
  if (result < 0) throw std::runtime_error(fmt::format("Opus failed: {}", opus_strerror(result)));
  return result;
}

MonoOpusEncoder::MonoOpusEncoder(std::size_t codec_rate, int complexity)
    : opus_(nullptr, opus_encoder_destroy) {
  int error = 0;
  opus_.reset(opus_encoder_create(static_cast<opus_int32>(codec_rate), 1,
                                  OPUS_APPLICATION_RESTRICTED_LOWDELAY, &error));
  checked_opus(error);
  // At a constant and unlimited rate, Opus fills exactly the bytes that it is given.
  set(OPUS_SET_VBR_REQUEST, 0);
  set(OPUS_SET_BITRATE_REQUEST, OPUS_BITRATE_MAX);
  set(OPUS_SET_COMPLEXITY_REQUEST, complexity);
}

void MonoOpusEncoder::set(int request, int value) {
  checked_opus(opus_encoder_ctl(opus_.get(), request, value));
}

void MonoOpusEncoder::expect_loss(bool heavy) {
  set(OPUS_SET_PACKET_LOSS_PERC_REQUEST, heavy ? 10 : 2);
}

void MonoOpusEncoder::reset() {
  checked_opus(opus_encoder_ctl(opus_.get(), OPUS_RESET_STATE));
}

std::string MonoOpusEncoder::encode(std::span<const float> frame, std::size_t bytes) {
  std::string packet(bytes, '\0');
  const int size = opus_encode_float(opus_.get(), frame.data(), static_cast<int>(frame.size()),
                                     reinterpret_cast<unsigned char*>(packet.data()),
                                     static_cast<opus_int32>(bytes));
  packet.resize(static_cast<std::size_t>(checked_opus(size)));
  return packet;
}

}  // namespace roomwire
