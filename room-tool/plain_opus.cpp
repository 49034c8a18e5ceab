#include "room-tool/plain_opus.hpp"

#include <opus_multistream.h>

#include <array>
#include <memory>
#include <numeric>

#include "field/hearing/audible_error.hpp"
#include "realtime/parallel.hpp"
#include "stream/wire/format.hpp"
#include "stream/wire/mono_opus.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kRtpBytes = 12;
/// The most channels that one multistream coder takes, in pairs.
constexpr std::size_t kMostOpusChannels = 254;
/// Frames in which it settles before it is scored.
constexpr std::size_t kRunUp = 40;

/// In place, and later by the format's look-ahead. `bytes` are those of a frame.
void through_multistream(View sound, const Format& format, double bytes, bool paired) {
  const auto rate = static_cast<opus_int32>(format.codec_rate);
  const auto size = static_cast<int>(format.frame_size);
  const auto channels = static_cast<int>(sound.channels());
  const int pairs = paired ? channels / 2 : 0;
  std::vector<unsigned char> mapping(sound.channels());
  std::iota(mapping.begin(), mapping.end(), 0);
  int error = 0;
  const std::unique_ptr<OpusMSEncoder, void (*)(OpusMSEncoder*)> encoder(
      opus_multistream_encoder_create(rate, channels, channels - pairs, pairs, mapping.data(),
                                      OPUS_APPLICATION_RESTRICTED_LOWDELAY, &error),
      opus_multistream_encoder_destroy);
  checked_opus(error);
  const std::unique_ptr<OpusMSDecoder, void (*)(OpusMSDecoder*)> decoder(
      opus_multistream_decoder_create(rate, channels, channels - pairs, pairs, mapping.data(),
                                      &error),
      opus_multistream_decoder_destroy);
  checked_opus(error);
  const auto bit_rate = static_cast<opus_int32>(8 * std::max(bytes, 3.0 * channels) * rate / size);
  checked_opus(opus_multistream_encoder_ctl(encoder.get(), OPUS_SET_BITRATE_REQUEST, bit_rate));
  checked_opus(opus_multistream_encoder_ctl(encoder.get(), OPUS_SET_VBR_REQUEST, 0));
  checked_opus(opus_multistream_encoder_ctl(encoder.get(), OPUS_SET_COMPLEXITY_REQUEST, 10));

  std::vector<float> interleaved(sound.channels() * format.frame_size);
  std::vector<unsigned char> packet(interleaved.size() * sizeof(float));
  for (std::size_t start = 0; start < sound.frames(); start += format.frame_size) {
    const auto sample = [&](std::size_t at) -> float& {
      return sound[at % sound.channels()][start + at / sound.channels()];
    };
    for (std::size_t at = 0; at < interleaved.size(); ++at) interleaved[at] = sample(at);
    const int length = checked_opus(opus_multistream_encode_float(
        encoder.get(), interleaved.data(), size, packet.data(), static_cast<int>(packet.size())));
    checked_opus(opus_multistream_decode_float(decoder.get(), packet.data(), length,
                                               interleaved.data(), size, 0));
    for (std::size_t at = 0; at < interleaved.size(); ++at) sample(at) = interleaved[at];
  }
}

}  // namespace

PlainOpus try_plain_opus(ConstView microphones, double sample_rate, double total_kbps,
                         std::size_t first) {
  const Format format = choose_format({.sample_rate = sample_rate}, {.frame_ms = 5});
  const std::size_t size = format.frame_size;
  const std::size_t start = first - std::min(first, kRunUp * size);
  const ConstView wanted = microphones.slice(first, microphones.frames() - first);
  const double bytes_each = (bytes_in_frame(total_kbps, size, sample_rate) - kRtpBytes) /
                            static_cast<double>(microphones.channels());
  std::array<PlainOpus, 2> results;
  parallel_for(results.size(), [&](std::size_t paired) {
    const std::size_t frames = microphones.frames() - start;
    Signal sound = resized(microphones.slice(start, frames), (frames / size + 2) * size);
    for (std::size_t done = 0; done < sound.channels(); done += kMostOpusChannels) {
      const std::size_t count = std::min(kMostOpusChannels, sound.channels() - done);
      through_multistream(sound.view().channel_range(done, count), format,
                          bytes_each * static_cast<double>(count), paired == 1);
    }
    const ConstView heard = sound.slice(first - start + format.lookahead, wanted.frames());
    results[paired] = {audible_error(wanted, heard, sample_rate).db().value_or(0),
                       snr_db(wanted, heard)};
  });
  return std::ranges::min(results, {}, &PlainOpus::audible_error_db);
}

}  // namespace roomwire
