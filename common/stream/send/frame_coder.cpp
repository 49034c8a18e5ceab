#include "stream/send/frame_coder.hpp"

#include <cmath>

#include "dsp/kernels.hpp"
#include "field/ambience/field_meter.hpp"
#include "stream/send/ambience_encoder.hpp"
#include "stream/send/route_chooser.hpp"
#include "stream/send/source_encoder.hpp"
#include "stream/wire/opus_channel.hpp"

namespace roomwire {
namespace {

/// The least kb/s for a source that sounds, and for one that has a fader, a stem or a recording.
constexpr double kLeastSourceKbps = 40;
constexpr double kLeastRequiredKbps = 64;
/// Seconds in which the sources fade out or in, while the ambience takes over or hands back.
constexpr double kHandover = 0.4;
/// Bytes are spent on errors down to this SNR, or further if plain Opus would come near it.
constexpr double kEnoughDb = 45;
constexpr double kLeadOverOpusDb = 8;
/// Sound below -85 dBFS is not worth a channel.
constexpr float kInaudible = 3e-9F;
/// A band 40 dB below the field is not worth filling.
constexpr float kFaintestFill = 1e-4F;
/// The error that is allowed is spread over about this many channels.
constexpr float kSharers = 4;
/// About the bytes of the smallest useful channel, in a frame of 2.5 ms.
constexpr float kChannelBytes = 10;
/// Far above any sound, and low enough that no energy overflows.
constexpr float kLoudest = 1e4F;
// In seconds.
constexpr double kLevelMemory = 0.5;
constexpr double kRateMemory = 1;
constexpr double kOffsetMemory = 1;

void copy_cleanly(std::span<const float> from, std::span<float> to, float gain) {
  std::ranges::transform(from, to.begin(), [gain](float sample) {
    return std::abs(gain * sample) < kLoudest ? gain * sample : 0;
  });
}

/// A frame of every microphone, without the converters' DC offsets, which would take a channel.
class CentredFrame {
 public:
  CentredFrame(const Framing& framing, std::size_t channels)
      : sound_(channels, framing.frame), offsets_(channels), framing_(framing) {}

  ConstView take(ConstView frame) {
    // It starts as the mean of all that has been heard.
    memory_ = std::min(kOffsetMemory, memory_ + framing_.seconds());
    const float share = static_cast<float>(framing_.seconds() / memory_);
    for (std::size_t channel = 0; channel < sound_.channels(); ++channel) {
      const std::span<float> samples = sound_[channel];
      float& offset = offsets_[channel];
      copy_cleanly(frame[channel], samples, 1);
      // Muted is silent, offset and all.
      if (std::ranges::all_of(samples, [](float sample) { return sample == 0; })) offset = 0;
      for (float& sample : samples) sample -= offset;
      const float sum = std::reduce(samples.begin(), samples.end());
      offset += share * sum / static_cast<float>(samples.size());
      if (std::abs(offset) < 1e-9F) offset = 0;
    }
    return sound_;
  }

 private:
  Signal sound_;
  std::vector<float> offsets_;
  Framing framing_;
  double memory_ = 0;
};

/// Everything that is sized by the microphones.
struct Room {
  Room(const Format& format, std::size_t count)
      : microphones(framing_of(format), count),
        residual(microphones),
        scratch(count, format.frame_size),
        heard(framing_of(format), count),
        rendered(heard),
        meter(framing_of(format), count) {}

  CentredFrame microphones;
  CentredFrame residual;
  Signal scratch;
  BandMeter heard;
  BandMeter rendered;
  FieldMeter meter;
};

}  // namespace

struct FrameCoder::State {
  explicit State(const Setup& given)
      : setup(given),
        framing(framing_of(setup.format)),
        sources(setup.gains.size(), framing.frame),
        source_encoder(setup.format, sources.channels(), setup.fixed_source_rate),
        room(setup.format, setup.microphones) {
    if (setup.microphones == 0) return;
    ambience_encoder.emplace(setup.format, setup.microphones);
    if (sources.channels() > 0 && !setup.fixed_source_rate && setup.format.codec == Codec::kOpus) {
      route_chooser.emplace(setup.format, sources.channels(), setup.microphones);
    }
  }

  /// The error below which a byte is better left unspent.
  float least_price(std::size_t bytes, std::size_t microphones) const {
    const float plain = full_band_mode(setup.format, bytes / microphones).noise.front();
    const double enough =
        std::min(std::pow(10, -kEnoughDb / 10), plain * std::pow(10, -kLeadOverOpusDb / 10));
    const float length = static_cast<float>(framing.frame) / static_cast<float>(framing.overlap);
    const float smallest = static_cast<float>(enough) * level / kSharers;
    return std::max(smallest, kInaudible * static_cast<float>(framing.frame)) /
           (kChannelBytes * length);
  }

  /// Fades the sources towards `wanted`, and gives the ambience what they then leave.
  ConstView hand_over(float wanted, ConstView microphones, ConstView residual) {
    const auto step = static_cast<float>(framing.seconds() / kHandover);
    const float from = presence.value_or(wanted);
    presence = std::clamp(wanted, from - step, from + step);
    const float slope = (*presence - from) / static_cast<float>(framing.frame);
    if (from == 1 && slope == 0) return residual;
    for (std::size_t i = 0; i < framing.frame; ++i) {
      const float share = from + slope * static_cast<float>(i + 1);
      for (std::size_t source = 0; source < sources.channels(); ++source) {
        sources[source][i] *= share;
      }
      for (std::size_t channel = 0; channel < residual.channels(); ++channel) {
        room.scratch[channel][i] =
            microphones[channel][i] + share * (residual[channel][i] - microphones[channel][i]);
      }
    }
    return room.scratch;
  }

  Bands rendered_bands(ConstView microphones, ConstView ambience) {
    for (std::size_t channel = 0; channel < microphones.channels(); ++channel) {
      std::ranges::transform(microphones[channel], ambience[channel], room.scratch[channel].begin(),
                             std::minus{});
    }
    room.rendered.push(room.scratch);
    return room.rendered.measure();
  }

  void count(const CodedField& coded) {
    const double kbps = setup.sample_rate / static_cast<double>(framing.frame) / 125;
    std::size_t source_bytes = 0;
    for (const std::string& frame : coded.sources) source_bytes += frame.size();
    const double share =
        std::max<double>(framing.share_of(kRateMemory), 1 / static_cast<double>(++frames));
    const auto follow = [&](double& mean, double value) { mean += share * (value - mean); };
    follow(stats.sources_kbps, kbps * static_cast<double>(source_bytes));
    follow(stats.ambience_kbps, kbps * static_cast<double>(coded.ambience.size()));
    follow(mean_channels, static_cast<double>(channels));
  }

  Setup setup;
  Framing framing;
  Signal sources;
  SourceEncoder source_encoder;
  Room room;
  std::optional<AmbienceEncoder> ambience_encoder;
  std::optional<RouteChooser> route_chooser;
  /// The sources' gain, which is 0 while the microphones go alone.
  std::optional<float> presence;
  /// The energy of a recent frame of the field.
  float level = 0;
  float price = 0;
  std::size_t frames = 0;
  std::size_t channels = 0;
  double mean_channels = 0;
  CodingStats stats;

  CodedField code_sources_only(const Terms& terms);
  CodedField code_field(ConstView microphones, ConstView residual, const Terms& terms);
};

FrameCoder::CodedField FrameCoder::State::code_sources_only(const Terms& terms) {
  const auto menus = source_encoder.bid(sources, 1, terms.bytes, kLeastRequiredKbps);
  const Allocation allocation = allocate(menus, terms.bytes, 0);
  return {source_encoder.code(sources, allocation.choices, terms.lossy).frames};
}

FrameCoder::CodedField FrameCoder::State::code_field(ConstView microphones, ConstView residual,
                                                     const Terms& terms) {
  // A muted ambience comes as silence, which cannot stand in for the sources.
  const bool may_choose = route_chooser && peak_of(microphones) > 0;
  microphones = room.microphones.take(microphones);
  residual = room.residual.take(residual);
  room.heard.push(microphones);
  const Bands heard = room.heard.measure();
  level += framing.share_of(kLevelMemory) * (sum_of(heard) + 1e-20F - level);
  const float least = least_price(terms.bytes, setup.microphones);

  if (may_choose) {
    route_chooser->hear({sources, microphones, residual, terms.bytes, least}, source_encoder,
                        kLeastSourceKbps);
  }
  const bool alone =
      terms.sources == Sources::kUnwanted ||
      (terms.sources == Sources::kOptional && may_choose && route_chooser->prefers_microphones());
  const ConstView ambience = hand_over(alone ? 0 : 1, microphones, residual);

  auto menus = source_encoder.bid(
      sources, setup.microphones, terms.bytes,
      terms.sources == Sources::kRequired ? kLeastRequiredKbps : kLeastSourceKbps);
  std::size_t taken = 0;
  for (const auto& menu : menus) taken += menu.front().bytes;
  const std::size_t spare = std::min(terms.bytes - std::min(terms.bytes, taken),
                                     most_ambience_bytes(setup.format, setup.microphones));
  AmbienceEncoder::Bid bid = ambience_encoder->bid(ambience, {spare, price, terms.lossy});
  std::ranges::move(bid.menus, std::back_inserter(menus));
  const Allocation allocation =
      allocate(menus, taken + spare - std::min(spare, bid.overhead), least);
  price = allocation.price;

  const std::span<const Offer> choices = allocation.choices;
  auto coded_sources = source_encoder.code(sources, choices.first(sources.channels()), terms.lossy);
  const float floor = std::max(kFaintestFill * level,
                               kInaudible * static_cast<float>(framing.frame * setup.microphones));
  auto coded = ambience_encoder->code(choices.subspan(sources.channels()),
                                      {heard, rendered_bands(microphones, ambience), floor});
  room.meter.add(heard, coded_sources.error + coded.error);
  channels = coded.channels;
  return {std::move(coded_sources.frames), std::move(coded.bytes)};
}

FrameCoder::FrameCoder(const Setup& setup) : state_(std::make_unique<State>(setup)) {}

FrameCoder::~FrameCoder() = default;

FrameCoder::CodedField FrameCoder::code(ConstView sources, ConstView microphones,
                                        ConstView residual, const Terms& terms) {
  State& state = *state_;
  for (std::size_t source = 0; source < sources.channels(); ++source) {
    copy_cleanly(sources[source], state.sources[source], state.setup.gains[source]);
  }
  CodedField coded = state.ambience_encoder ? state.code_field(microphones, residual, terms)
                                            : state.code_sources_only(terms);
  state.count(coded);
  return coded;
}

std::size_t FrameCoder::fewest_bytes() const {
  return state_->source_encoder.fewest_bytes();
}

CodingStats FrameCoder::stats() const {
  CodingStats stats = state_->stats;
  stats.ambience_channels = static_cast<std::size_t>(std::lround(state_->mean_channels));
  stats.microphones_alone = state_->presence == 0.F;
  stats.field_snr_db = state_->room.meter.snr_db();
  return stats;
}

}  // namespace roomwire
