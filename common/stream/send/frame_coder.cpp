#include "stream/send/frame_coder.hpp"

#include <cmath>

#include "dsp/kernels.hpp"
#include "field/ambience/field_meter.hpp"
#include "stream/send/field_listener.hpp"
#include "stream/send/route_chooser.hpp"
#include "stream/send/source_encoder.hpp"
#include "stream/send/stem_delay.hpp"
#include "stream/wire/codec.hpp"

namespace roomwire {
namespace {

using Use = SourceEncoder::Use;

// In seconds: how long the sources take to fade out or in, how often the routes are compared, and
// how long rates and prices are remembered.
constexpr double kHandover = 0.4;
constexpr double kRouteInterval = 0.1;
constexpr double kRateMemory = 1;
/// Stems may raise the squared error by this share, which is 7% of the audible error. Each has
/// between these rates.
constexpr float kStemsShare = 0.14F;
constexpr float kLeastStemKbps = 10;
constexpr float kMostStemKbps = 64;

}  // namespace

struct FrameCoder::State {
  explicit State(const Setup& given)
      : setup(given),
        framing(framing_of(setup.format)),
        sources(setup.gains.size(), framing.frame),
        source_encoder(setup.format, sources.channels(), setup.fixed_source_rate),
        stem_delay(framing, sources.channels()),
        modes(setup.format),
        blend(setup.microphones, framing.frame) {
    if (setup.microphones == 0) return;
    field.emplace(setup.format, setup.microphones, setup.microphones_ahead, has_sources());
    ambience_encoder.emplace(setup.format, setup.microphones);
  }

  bool has_sources() const { return sources.channels() > 0; }
  bool may_go_alone() const {
    return !setup.fixed_source_rate && setup.format.codec == Codec::kOpus;
  }
  Use rendered_use() const {
    return terms.sources == Sources::kOptional ? Use::kField : Use::kApart;
  }

  /// The frames that the microphones can be coded in at once, when they go alone.
  std::size_t length_alone(std::size_t bytes) const {
    std::size_t length = 1;
    while (terms.second_form && terms.may_lengthen &&
           2 * length * framing.frame <=
               std::min(framing.longest_frame(), framing.frame + setup.microphones_ahead) &&
           2 * length * bytes <= most_channel_bytes()) {
      length *= 2;
    }
    return length;
  }

  std::size_t most_channel_bytes() const {
    const std::size_t most = most_ambience_bytes(setup.format, setup.microphones);
    return most - std::min(most, ambience_encoder->most_pattern_bytes());
  }

  Forecast forecast(bool whole, std::size_t bytes) {
    if (!field) return forecast_for({&source_encoder, Use::kApart}, bytes);
    const std::size_t length = whole ? length_alone(bytes) : 1;
    const ModeTable* table = &modes.table(length, field->bands(), terms.second_form);
    return forecast_for(whole ? Route{.ambience = &field->field_statistics(), .modes = table}
                              : Route{&source_encoder, rendered_use(),
                                      &field->residual_statistics(), field->usual_traits(), table},
                        length * bytes);
  }

  void compare_routes() {
    if (field->began_afresh()) route.start_afresh();
    since_compared += framing.seconds();
    if (!field->learned() || since_compared < kRouteInterval) return;
    since_compared = 0;
    const auto bytes = static_cast<std::size_t>(usual_bytes);
    route.weigh(forecast(false, bytes), forecast(true, bytes), kRouteInterval);
  }

  /// Where `presence` is heading.
  float wanted_presence() const {
    if (!has_sources() || terms.sources == Sources::kUnwanted) return 0;
    // A muted ambience comes as silence, which cannot stand in for the sources.
    return terms.sources == Sources::kOptional && may_go_alone() && route.prefers_microphones() &&
                   peak_of(field->microphones(1)) > 0
               ? 0
               : 1;
  }

  /// Fades the sources in or out, and returns what they then leave for the ambience. In the second
  /// form the decoders fade them, so that their stems keep their level.
  ConstView hand_over() {
    const float wanted = wanted_presence();
    const auto step = static_cast<float>(framing.seconds() / kHandover);
    // What a listener cannot render is missing from its field, so that cannot wait for a fade.
    const float from = terms.sources == Sources::kUnwanted ? 0 : presence.value_or(wanted);
    presence = std::clamp(wanted, from - step, from + step);
    alone = from == 0 && presence == 0;
    if (from == 1 && presence == 1) return field->residual();
    const ConstView microphones = field->microphones(1);
    if (alone) return microphones;
    const float slope = (*presence - from) / static_cast<float>(framing.frame);
    const auto share = [&](std::size_t at) { return from + slope * static_cast<float>(at + 1); };
    for (std::size_t source = 0; !terms.second_form && source < sources.channels(); ++source) {
      for (std::size_t at = 0; at < framing.frame; ++at) sources[source][at] *= share(at);
    }
    for (std::size_t channel = 0; channel < blend.channels(); ++channel) {
      const std::span<const float> whole = microphones[channel];
      const std::span<const float> left = field->residual()[channel];
      for (std::size_t at = 0; at < framing.frame; ++at) {
        blend[channel][at] = whole[at] + share(at) * (left[at] - whole[at]);
      }
    }
    return blend;
  }

  /// The error falls by a factor of e for each `usual_error / usual_price` kb/s.
  std::size_t bytes_for_stems() const {
    const auto count = static_cast<float>(sources.channels());
    const float kbps = std::clamp(kStemsShare * usual_error / (usual_price + 1e-20F),
                                  count * kLeastStemKbps, count * kMostStemKbps);
    return std::max(
        std::min(static_cast<std::size_t>(kbps / framing.kbps_of_byte()), terms.bytes / 3),
        source_encoder.fewest_bytes());
  }

  std::vector<std::string> code_sources_by_themselves(Use use, std::size_t bytes,
                                                      std::size_t length) {
    const Allocation allocation = allocate(source_encoder.bid(use, bytes, length), bytes, 0);
    const ConstView sound = use == Use::kStems ? stem_delay.last(length) : sources.view();
    return source_encoder.code(sound, allocation.choices, terms.lossy).frames;
  }

  CodedField code_field();
  CodedField code_with_ambience(ConstView ambience, std::size_t length, std::size_t bytes,
                                std::vector<std::vector<Offer>> menus);
  void count(const CodedField& coded);

  Setup setup;
  Framing framing;
  Signal sources;
  SourceEncoder source_encoder;
  StemDelay stem_delay;
  AmbienceModes modes;
  std::optional<FieldListener> field;
  std::optional<AmbienceEncoder> ambience_encoder;
  RouteChooser route;
  double since_compared = 0;
  Signal blend;
  Terms terms;
  /// The share of the sources that is rendered. It is 0 for the whole frame if they go `alone`.
  std::optional<float> presence;
  bool alone = false;
  /// The frames that the last one has yet to last.
  std::size_t covered = 0;
  /// The error that one more kb/s would have removed from the last frame.
  float price = 0;
  float usual_price = 0;
  float usual_error = 0;
  double usual_bytes = 0;
  std::size_t frames = 0;
  std::size_t channels = 0;
  double mean_channels = 0;
  FieldMeter meter;
  CodingStats stats;
};

FrameCoder::CodedField FrameCoder::State::code_field() {
  if (has_sources() && may_go_alone()) compare_routes();
  stem_delay.push(sources);
  if (covered > 0) {
    --covered;
    return {.length = 0};
  }
  const ConstView ambience = hand_over();
  if (!alone) {
    return code_with_ambience(ambience, 1, terms.bytes,
                              source_encoder.bid(rendered_use(), terms.bytes));
  }
  const std::size_t length = may_go_alone() ? length_alone(terms.bytes) : 1;
  covered = length - 1;
  const bool stems = has_sources() && terms.stems && terms.second_form;
  // Sources of a set rate are always sent, so they must be silent if the decoder would render them.
  if (!stems) silence(sources);
  std::vector<std::string> own = code_sources_by_themselves(
      stems ? Use::kStems : Use::kNone, length * bytes_for_stems(), stems ? length : 1);
  std::size_t left = length * terms.bytes;
  if (!stems && length > 1) own.clear();
  for (const std::string& frame : own) left -= std::min(left, frame.size());
  return {std::move(own), code_with_ambience(field->microphones(length), length, left, {}).ambience,
          length};
}

FrameCoder::CodedField FrameCoder::State::code_with_ambience(
    ConstView ambience, std::size_t length, std::size_t bytes,
    std::vector<std::vector<Offer>> menus) {
  const AmbienceEncoder::Masking& masking = field->measure(length);
  const ModeTable& table = modes.table(length, field->bands(), terms.second_form);
  const Framing& stretch = table.framing();
  const std::size_t source_count = menus.size();
  std::size_t taken = 0;
  for (const auto& menu : menus) taken += menu.front().bytes;
  const std::size_t spare = std::min(bytes - std::min(bytes, taken), most_channel_bytes());
  std::optional<AmbienceExtras> extras;
  if (terms.second_form) {
    extras = {
        .length = length, .bands = field->bands(), .withheld = has_sources() ? 1 - *presence : 0};
  }
  AmbienceEncoder::Terms allowed{&table,      extras, spare, price * stretch.kbps_of_byte(),
                                 terms.lossy, alone};
  if (!alone) {
    allowed.traits = field->latest_traits();
    for (float& share : allowed.traits.cancelling) share *= *presence;
  }
  AmbienceEncoder::Bid bid = ambience_encoder->bid(
      ambience, presence < 0.5F ? field->field_statistics() : field->residual_statistics(), masking,
      allowed);
  std::ranges::move(bid.menus, std::back_inserter(menus));
  const Allocation allocation =
      allocate(menus, taken + spare - std::min(spare, bid.overhead), least_price(stretch));
  price = allocation.price / stretch.kbps_of_byte();
  usual_price += stretch.share_of(kRateMemory) * (price - usual_price);
  usual_error += stretch.share_of(kRateMemory) * (allocation.error() + 1e-20F - usual_error);

  const std::span<const Offer> choices = allocation.choices;
  SourceEncoder::Coded rendered;
  if (!alone)
    rendered = source_encoder.code(terms.second_form ? stem_delay.last(1) : sources.view(),
                                   choices.first(source_count), terms.lossy);
  AmbienceEncoder::Coded coded = ambience_encoder->code(choices.subspan(source_count), masking);
  meter.add(masking.mean,
            {rendered.noise + coded.noise, rendered.audible_error + coded.audible_error},
            stretch.seconds());
  channels = coded.channels;
  return {std::move(rendered.frames), std::move(coded.bytes)};
}

void FrameCoder::State::count(const CodedField& coded) {
  const double kbps = setup.sample_rate / static_cast<double>(framing.frame) / 125;
  std::size_t source_bytes = 0;
  for (const std::string& frame : coded.sources) source_bytes += frame.size();
  const double share =
      std::max<double>(framing.share_of(kRateMemory), 1 / static_cast<double>(++frames));
  const auto follow = [&](double& mean, double value) { mean += share * (value - mean); };
  follow(stats.sources_kbps, kbps * static_cast<double>(source_bytes));
  follow(stats.ambience_kbps, kbps * static_cast<double>(coded.ambience.size()));
  follow(mean_channels, static_cast<double>(channels));
  follow(usual_bytes, static_cast<double>(terms.bytes));
}

FrameCoder::FrameCoder(const Setup& setup) : state_(std::make_unique<State>(setup)) {}
FrameCoder::~FrameCoder() = default;

FrameCoder::CodedField FrameCoder::code(ConstView sources, ConstView microphones,
                                        ConstView residual, const Terms& terms) {
  State& state = *state_;
  state.terms = terms;
  state.terms.second_form = terms.second_form && state.setup.format.codec == Codec::kOpus;
  for (std::size_t source = 0; source < sources.channels(); ++source) {
    copy_cleanly(sources[source], state.sources[source], state.setup.gains[source]);
  }
  if (state.field) state.field->hear(microphones, residual);
  // With faders at work, the microphones and the residual do not tell what the sources bring.
  const bool known = state.field && terms.sources != Sources::kRequired;
  state.source_encoder.hear(state.sources, known ? state.field->rendered_shares() : kOnes);
  CodedField coded =
      state.field ? state.code_field()
                  : CodedField{state.code_sources_by_themselves(Use::kApart, terms.bytes, 1)};
  state.count(coded);
  return coded;
}

double FrameCoder::forecast(std::size_t bytes) const {
  return state_->forecast(state_->field && state_->presence < 0.5F, bytes).audible;
}

std::size_t FrameCoder::fewest_bytes() const {
  return state_->source_encoder.fewest_bytes();
}

CodingStats FrameCoder::stats() const {
  CodingStats stats = state_->stats;
  stats.ambience_channels = static_cast<std::size_t>(std::lround(state_->mean_channels));
  stats.microphones_alone = state_->has_sources() && state_->presence == 0.F;
  stats.field_snr_db = state_->meter.snr_db();
  stats.audible_error_db = state_->meter.audible_error_db();
  return stats;
}

}  // namespace roomwire
