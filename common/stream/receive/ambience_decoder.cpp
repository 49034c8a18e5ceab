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
  State(const Format& given, std::size_t microphones)
      : format(given),
        framing(framing_of(format)),
        modes(channel_modes(format)),
        basis(microphones),
        weights(microphones),
        from(resized(basis.matrix(), microphones)),
        to(from),
        channels(basis.channels(), framing.longest_frame()),
        noise(framing, microphones) {
    while (decoders.size() < basis.channels()) decoders.push_back(make_channel_decoder(format));
  }

  void adopt(const AmbienceFrame::PackedPattern& pattern) {
    pattern.unpack(weights);
    pattern.channel ? basis.set(*pattern.channel, weights) : noise.spread(weights);
  }

  /// The encoder glides to a frame's basis as that frame begins, and the codec's look-ahead delays
  /// the glide: into the next frame, if this one is no longer than that.
  void play(View microphones) {
    const View part = channels.slice(played, framing.frame).channel_range(0, sounding);
    const float gain = 1 / channel_gain(basis.microphones());
    for (std::size_t channel = 0; channel < sounding; ++channel) {
      for (float& sample : part[channel]) sample = std::abs(sample) <= kLoudest ? gain * sample : 0;
    }
    for (std::size_t start = 0; start < framing.frame; start += framing.overlap) {
      if (format.lookahead == 0) copy(basis.matrix(), to);
      mix(part.slice(start, framing.overlap), from, to, microphones.slice(start, framing.overlap));
      copy(to, from);
      copy(basis.matrix(), to);
    }
    played += framing.frame;
    noise.add(fill, microphones);
  }

  Format format;
  Framing framing;
  std::vector<ChannelMode> modes;
  std::vector<std::unique_ptr<ChannelDecoder>> decoders;
  Basis basis;
  std::vector<std::int8_t> weights;
  Signal from;
  Signal to;
  Signal channels;
  NoiseFill noise;
  Bands fill{};
  float withheld = 0;
  std::size_t channel_count = 0;
  /// How many of `channels` hold sound, for how many samples, and how many of those are played.
  std::size_t sounding = 0;
  std::size_t decoded = 0;
  std::size_t played = 0;
};

AmbienceDecoder::AmbienceDecoder(const Format& format, std::size_t microphones)
    : state_(std::make_unique<State>(format, microphones)) {}

AmbienceDecoder::~AmbienceDecoder() = default;

bool AmbienceDecoder::decode(std::string_view bytes, View microphones) {
  State& state = *state_;
  const auto frame =
      AmbienceFrame::parse(bytes, state.format, state.modes, state.basis.microphones());
  if (!frame) return false;
  if (frame->extras.plain) state.basis.make_plain();
  for (const auto& pattern : std::span(frame->patterns).first(frame->pattern_count)) {
    state.adopt(pattern);
  }
  // There is nothing to glide from at the start, nor after a gap.
  if (state.decoded == 0) {
    copy(state.basis.matrix(), state.from);
    copy(state.basis.matrix(), state.to);
  }
  // A channel that has stopped rings out for one more frame.
  state.sounding =
      std::max(frame->channel_count, std::exchange(state.channel_count, frame->channel_count));
  state.decoded = frame->extras.length * state.framing.frame;
  state.played = 0;
  for (std::size_t channel = 0; channel < state.sounding; ++channel) {
    const auto& [mode, sound] = frame->channels[channel];
    state.decoders[channel]->decode(sound, mode, state.channels[channel].first(state.decoded));
  }
  state.fill = frame->fill;
  state.withheld = frame->extras.withheld;
  state.play(microphones);
  return true;
}

void AmbienceDecoder::conceal(View microphones) {
  State& state = *state_;
  state.sounding = state.channel_count;
  state.decoded = state.framing.frame;
  state.played = 0;
  for (std::size_t channel = 0; channel < state.sounding; ++channel) {
    state.decoders[channel]->conceal(state.channels[channel].first(state.decoded));
  }
  state.play(microphones);
}

bool AmbienceDecoder::play_on(View microphones) {
  if (state_->played >= state_->decoded) return false;
  state_->play(microphones);
  return true;
}

float AmbienceDecoder::withheld() const {
  return state_->withheld;
}

void AmbienceDecoder::reset() {
  for (const auto& decoder : state_->decoders) decoder->reset();
  state_->noise.reset();
  state_->fill = {};
  state_->channel_count = state_->decoded = 0;
}

}  // namespace roomwire
