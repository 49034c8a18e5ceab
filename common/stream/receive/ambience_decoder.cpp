#include "stream/receive/ambience_decoder.hpp"

#include <cmath>
#include <utility>

#include "field/ambience/noise_fill.hpp"
#include "stream/wire/ambience_frame.hpp"

namespace roomwire {
namespace {

/// No encoder sends a channel above this. Bytes from elsewhere can decode to anything.
constexpr float kLoudest = 4;

}  // namespace

struct AmbienceDecoder::State {
  State(const Format& format, std::size_t microphones)
      : framing(framing_of(format)),
        delayed(format.lookahead > 0),
        modes(channel_modes(format)),
        basis(microphones),
        weights(microphones),
        from(resized(basis.matrix(), microphones)),
        to(from),
        channels(basis.channels(), format.frame_size),
        noise(framing, microphones) {
    while (decoders.size() < basis.channels()) decoders.push_back(make_channel_decoder(format));
  }

  void adopt(const AmbienceFrame::PackedPattern& pattern) {
    pattern.unpack(weights);
    pattern.channel ? basis.set(*pattern.channel, weights) : noise.spread(weights);
  }

  /// The encoder glides to a frame's basis as that frame begins, and the codec's look-ahead delays
  /// the glide: into the next frame, if this one is no longer than that.
  void play(std::size_t count, View microphones) {
    const View sounding = channels.view().channel_range(0, count);
    const float gain = 1 / channel_gain(basis.microphones());
    for (float& sample : channels.samples().first(count * framing.frame)) {
      sample = std::abs(sample) <= kLoudest ? gain * sample : 0;
    }
    for (std::size_t start = 0; start < framing.frame; start += framing.overlap) {
      if (start == 0 && !delayed) copy(basis.matrix(), to);
      mix(sounding.slice(start, framing.overlap), from, to,
          microphones.slice(start, framing.overlap));
      copy(to, from);
      if (start == 0 && delayed) copy(basis.matrix(), to);
    }
    noise.add(fill, microphones);
  }

  Framing framing;
  bool delayed;
  std::vector<ChannelMode> modes;
  std::vector<std::unique_ptr<ChannelDecoder>> decoders;
  Basis basis;
  std::vector<std::int8_t> weights;
  Signal from;
  Signal to;
  Signal channels;
  NoiseFill noise;
  Bands fill{};
  std::size_t channel_count = 0;
};

AmbienceDecoder::AmbienceDecoder(const Format& format, std::size_t microphones)
    : state_(std::make_unique<State>(format, microphones)) {}

AmbienceDecoder::~AmbienceDecoder() = default;

bool AmbienceDecoder::decode(std::string_view bytes, View microphones) {
  State& state = *state_;
  const auto frame = AmbienceFrame::parse(bytes, state.modes, state.basis.microphones());
  if (!frame) return false;
  for (const auto& pattern : std::span(frame->patterns).first(frame->pattern_count)) {
    state.adopt(pattern);
  }
  // A channel that has stopped rings out for one more frame.
  const std::size_t count =
      std::max(frame->channel_count, std::exchange(state.channel_count, frame->channel_count));
  for (std::size_t channel = 0; channel < count; ++channel) {
    const auto& [mode, sound] = frame->channels[channel];
    state.decoders[channel]->decode(sound, state.modes[mode], state.channels[channel]);
  }
  state.fill = frame->fill;
  state.play(count, microphones);
  return true;
}

void AmbienceDecoder::conceal(View microphones) {
  State& state = *state_;
  for (std::size_t channel = 0; channel < state.channel_count; ++channel) {
    state.decoders[channel]->conceal(state.channels[channel]);
  }
  state.play(state.channel_count, microphones);
}

void AmbienceDecoder::reset() {
  for (const auto& decoder : state_->decoders) decoder->reset();
  state_->noise.reset();
  state_->fill = {};
  state_->channel_count = 0;
}

}  // namespace roomwire
