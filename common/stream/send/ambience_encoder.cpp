#include "stream/send/ambience_encoder.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "dsp/kernels.hpp"
#include "field/hearing/hearing.hpp"

namespace roomwire {
namespace {

/// Opus takes a few frames to settle, so a channel's stakes rise within a frame or two, and fall
/// over this many seconds.
constexpr double kAttack = 0.006;
constexpr double kRelease = 0.05;
/// A start and a stop must be worth this many of the smallest frames. A stop is worth under one, or
/// a channel would never stop.
constexpr float kStartCost = 3;
constexpr float kStopCost = 0.8F;
/// At the listener's seat, the other feeds mask a quiet one by about this share of their mean.
constexpr float kMaskingByOthers = 0.05F;
/// A band of one frame can be empty by chance. Bytes should not chase that.
constexpr float kMostShare = 1;
/// An audible error of 0.1 dB from the channels that are left out is worth a change of basis.
constexpr float kStarving = 0.01F;

}  // namespace

AmbienceEncoder::AmbienceEncoder(const Format& format, std::size_t microphones)
    : framing_(framing_of(format)),
      first_form_modes_(channel_modes(format)),
      basis_(microphones),
      sound_(basis_.basis().channels(), framing_.longest_frame()),
      channels_(sound_.channels()),
      channel_history_(sound_.channels(), framing_.overlap + sound_.frames()),
      meter_(framing_),
      make_up_(framing_, sound_.channels()) {
  for (Channel& channel : channels_) channel.encoder = make_channel_encoder(format);
}

AmbienceEncoder::Bid AmbienceEncoder::bid(ConstView sound, const SpatialStatistics& statistics,
                                          const Masking& masking, const Terms& terms) {
  terms_ = terms;
  const std::size_t smallest = terms.modes->fewest_bytes() + 1;
  BasisTracker::Coding coding{.starved =
                                  starved_ || 4 * terms.bytes < 5 * smallest * channels_.size()};
  for (const Channel& channel : channels_) coding.carried.push_back(channel.carried);
  basis_.steer(statistics, std::move(coding), terms.modes->framing().seconds(), terms.bytes,
               terms.lossy);
  take_apart(sound);
  weigh(masking);

  // Every channel up to the last one that sounds has a byte for its mode.
  const std::size_t header = ambience_header_bytes(terms.extras);
  const std::size_t affordable =
      std::min(channels_.size(), (terms.bytes - std::min(terms.bytes, header)) / smallest);
  const std::size_t listed = std::min(affordable, channels_sent_);
  Bid bid{header + listed};
  for (std::size_t index = 0; index < affordable; ++index) {
    bid.menus.push_back(menu_for(channels_[index]));
    for (Offer& offer : std::span(bid.menus.back()).subspan(1)) {
      offer.bytes += index < listed ? 0 : index + 1 - listed;
    }
  }
  return bid;
}

void AmbienceEncoder::take_apart(ConstView sound) {
  Basis& basis = basis_.basis();
  const View channels = channel_sound();
  if (matrix_.channels() == 0) matrix_ = resized(basis.matrix(), basis.microphones());
  plain_frames_ = basis.is_plain() ? plain_frames_ + 1 : 0;
  if (plain_frames_ > 1) {
    copy(sound, channels);
  } else {
    const ConstView to = basis.matrix();
    const std::size_t glide = framing_.overlap;
    const std::size_t rest = sound.frames() - glide;
    unmix(sound.slice(0, glide), matrix_, to, channels.slice(0, glide));
    if (rest > 0) unmix(sound.slice(glide, rest), to, to, channels.slice(glide, rest));
    copy(to, matrix_);
  }
  channel_history_.push(channels);
  if (channels.channels() < sound.channels()) {
    held_ = std::max(quick_energy(channels) / (quick_energy(sound) + 1e-20F), 0.01F);
  }
}

/// A channel's noise reaches each feed by the square of its weight there.
void AmbienceEncoder::weigh(const Masking& masking) {
  const Framing& framing = terms_.modes->framing();
  const std::size_t microphones = masking.microphones.size();
  const float each = 1 / static_cast<float>(microphones);
  std::vector<Bands> exposures(microphones);
  for (std::size_t microphone = 0; microphone < microphones; ++microphone) {
    for (std::size_t band = 0; band < kBands; ++band) {
      const float masker =
          std::lerp(masking.microphones[microphone][band], masking.mean[band], kMaskingByOthers);
      exposures[microphone][band] = each / (masker + masking.thresholds[band]);
    }
  }
  const ConstView windows = channel_history_.last(framing.overlap + framing.frame);
  const float attack = framing.share_of(kAttack);
  const float release = framing.share_of(kRelease);
  for (std::size_t index = 0; index < channels_.size(); ++index) {
    Channel& channel = channels_[index];
    channel.powers = terms_.whole && plain_frames_ > 1 ? masking.microphones[index]
                                                       : meter_.measure(windows[index]);
    Bands shares{};
    float concentration = 0;
    for (std::size_t microphone = 0; microphone < microphones; ++microphone) {
      const float share = matrix_[index][microphone] * matrix_[index][microphone];
      if (share == 0) continue;
      add(exposures[microphone], shares, share);
      concentration += share * share / each;
    }
    for (std::size_t band = 0; band < kBands; ++band) {
      // Under the threshold of hearing, an error fades with the square of the sound.
      const float power = masking.mean[band] + each * channel.powers[band];
      const float heard = power / (power + masking.thresholds[band]);
      shares[band] = heard * std::min(shares[band] * channel.powers[band], kMostShare);
    }
    Stakes stakes = ambience_stakes(shares, concentration, terms_.traits);
    add(channel.powers, stakes.waveform, each / (masking.level + masking.thresholds.front()));
    const bool rises = sum_of(stakes.audible) > 2 * sum_of(channel.stakes.audible);
    channel.stakes.follow(stakes, rises ? attack : release);
  }
}

std::vector<Offer> AmbienceEncoder::menu_for(const Channel& channel) const {
  const float smallest = terms_.price * static_cast<float>(terms_.modes->fewest_bytes());
  std::vector<Offer> menu = terms_.modes->menu(channel.stakes);
  // Digital silence, as from a mute, is not held on to.
  if (sum_of(channel.powers) == 0) return {Offer{}};
  menu.front().error += smallest * (channel.carried ? kStopCost : -kStartCost);
  return menu;
}

/// At an average microphone, had every channel been sent.
Bands AmbienceEncoder::wanted_powers(const Masking& masking) {
  Bands powers{};
  for (const Channel& channel : channels_) {
    add(channel.powers, powers, 1 / (held_ * static_cast<float>(masking.microphones.size())));
  }
  return powers;
}

AmbienceEncoder::Coded AmbienceEncoder::code(std::span<const Offer> choices,
                                             const Masking& masking) {
  const ModeTable& modes = *terms_.modes;
  const float each = 1 / static_cast<float>(masking.microphones.size());
  const auto choice = [&](std::size_t index) {
    return index < choices.size() ? choices[index] : Offer{};
  };
  Coded coded;
  MakeUp::Levels levels{masking.mean, wanted_powers(masking)};
  levels.cancelling = terms_.traits.cancelling;
  add(masking.thresholds, levels.field);
  float left_out = 0;
  channels_sent_ = 0;
  for (std::size_t index = 0; index < channels_.size(); ++index) {
    Channel& channel = channels_[index];
    channel.carried = choice(index).mode > 0;
    (channel.carried ? coded.audible_error : left_out) +=
        modes.audible_error(choice(index), channel.stakes);
    if (!channel.carried) continue;
    channels_sent_ = index + 1;
    ++coded.channels;
    add(channel.powers, levels.carried, each);
    add(modes.faithful(choice(index), channel.powers), levels.faithful, each);
    coded.noise += each * modes.noise(choice(index), channel.powers);
  }
  coded.audible_error += left_out;
  left_out_ +=
      modes.framing().share_of(kRelease) * (std::min(left_out, 2 * kStarving) + 1e-20F - left_out_);
  starved_ = left_out_ > (starved_ ? 0.01F : 1) * kStarving;

  const View sound = channel_sound().channel_range(0, channels_sent_);
  coded.noise += make_up_.process(levels, sound);
  if (terms_.extras) terms_.extras->plain = basis_.basis().is_plain();
  AmbienceWriter writer(channels_sent_, terms_.extras, first_form_modes_);
  for (std::size_t index = 0; index < channels_.size(); ++index) {
    const std::span<float> samples = channel_sound()[index];
    scale_and_add(samples, channel_gain(masking.microphones.size()), samples, 0);
    const ChannelMode& mode = modes.mode(choice(index));
    const std::string bytes = channels_[index].encoder->encode(samples, mode, terms_.lossy);
    if (index < channels_sent_) writer.add_channel(mode, bytes);
  }
  basis_.write(writer, terms_.extras && terms_.extras->plain ? 0 : channels_sent_);
  coded.bytes = writer.bytes();
  return coded;
}

}  // namespace roomwire
