#include "stream/send/ambience_encoder.hpp"

#include <cmath>
#include <utility>

#include "dsp/kernels.hpp"
#include "field/ambience/noise_fill.hpp"
#include "stream/send/rate_menu.hpp"
#include "stream/wire/ambience_frame.hpp"

namespace roomwire {
namespace {

/// The most of a frame that patterns may take, and the noise fill.
constexpr double kPatternShare = 0.5;
constexpr double kFillShare = 0.08;
/// Patterns squeeze the channels of their frame, so each further one must pay this many times more.
constexpr float kCrowding = 30;
/// Seconds after which a pattern is sent again, for decoders that joined late or lost it.
constexpr double kRepeat = 0.4;
constexpr double kRepeatUnderLoss = 0.08;
constexpr double kSpreadMemory = 0.5;
/// The share of a band that may be missing before noise fills in: 1.2 dB.
constexpr float kTolerated = 0.25F;
/// Opus takes a few frames to settle, so a mode is chosen for this many seconds of sound as well
/// as for the frame, and a start, a stop or a change of bandwidth must be worth some bytes.
constexpr double kModeMemory = 0.02;
constexpr float kUsual = 0.5F;
constexpr float kStartBytes = 12;
/// Less than any mode, or a channel would never stop.
constexpr float kStopBytes = 6.5F;
constexpr float kWidenBytes = 4;
constexpr float kNarrowBytes = 2;

float cost_of_change(const ChannelMode& from, const ChannelMode& to) {
  if (from.bands == to.bands) return 0;
  if (from.bands == 0) return kStartBytes;
  if (to.bands == 0) return kStopBytes;
  return to.bands > from.bands ? kWidenBytes : kNarrowBytes;
}

std::size_t part_of(std::size_t bytes, double share) {
  return static_cast<std::size_t>(share * static_cast<double>(bytes));
}

}  // namespace

AmbienceEncoder::AmbienceEncoder(const Format& format, std::size_t microphones)
    : framing_(framing_of(format)),
      modes_(channel_modes(format)),
      basis_(microphones),
      tracker_(framing_, microphones),
      matrix_(resized(basis_.matrix(), microphones)),
      sound_(basis_.channels(), format.frame_size),
      channels_(basis_.channels()),
      input_meter_(framing_, microphones),
      channel_meter_(framing_, basis_.channels()),
      microphone_powers_(microphones),
      followed_(channels_.size()) {
  for (Channel& channel : channels_) channel.encoder = make_channel_encoder(format);
}

AmbienceEncoder::Bid AmbienceEncoder::bid(ConstView sound, const Terms& terms) {
  now_ += framing_.seconds();
  lossy_ = terms.lossy;
  input_meter_.push(sound);
  input_ = input_meter_.measure();
  tracker_.hear(sound, terms.price);
  const float share = framing_.share_of(kSpreadMemory);
  for (std::size_t microphone = 0; microphone < sound.channels(); ++microphone) {
    const auto power = static_cast<float>(quick_energy(sound.channel_range(microphone, 1)));
    microphone_powers_[microphone] += share * (power + 1e-20F - microphone_powers_[microphone]);
  }

  // A new channel needs a little more than the smallest size. One that sounds stays while it can.
  const std::size_t smallest = modes_[1].bytes + 1;
  const std::size_t affordable =
      std::clamp(channels_sent_, std::min(channels_.size(), terms.bytes / (smallest + 3)),
                 std::min(channels_.size(), terms.bytes / smallest));
  // Opus's window reaches into the frame before, so a channel must have been followed there too.
  const std::size_t reach = std::min(affordable, std::exchange(followed_, affordable));
  choose_patterns(reach, part_of(terms.bytes, kPatternShare));
  take_apart(sound, followed_);

  may_fill_ = part_of(terms.bytes, kFillShare) >= kFillBytes;
  Bid bid{kAmbienceHeaderBytes + (may_fill_ ? kFillBytes : 0)};
  for (const auto& [channel, pattern] : patterns_) {
    bid.overhead += Pattern::bytes(basis_.microphones(), pattern.bits);
  }
  // Every channel up to the last one that sounds has a byte for its mode.
  const std::size_t listed = std::min(reach, channels_sent_);
  bid.overhead += listed;
  for (std::size_t index = 0; index < reach; ++index) {
    bid.menus.push_back(menu_for(channels_[index], terms.price));
    for (Offer& offer : std::span(bid.menus.back()).subspan(1)) {
      offer.bytes += index < listed ? 0 : index + 1 - listed;
    }
  }
  return bid;
}

void AmbienceEncoder::choose_patterns(std::size_t reach, std::size_t bytes) {
  patterns_.clear();
  const auto send = [&](std::optional<std::size_t> channel, const Pattern& pattern) {
    const std::size_t size = Pattern::bytes(basis_.microphones(), pattern.bits);
    if (size > bytes) return;
    bytes -= size;
    patterns_.emplace_back(channel, pattern);
    (channel ? channels_[*channel].sent_at : spread_at_) = now_;
  };
  if (const auto overdue = overdue_channel()) {
    send(overdue, *channels_[*overdue].pattern);
  } else if (sum_of(fill_) > 0 && now_ > spread_at_ + kRepeat) {
    std::vector<float> amplitudes = microphone_powers_;
    for (float& amplitude : amplitudes) amplitude = std::sqrt(amplitude);
    send(std::nullopt, Pattern::rounded(amplitudes, kSpreadBits));
  }
  while (patterns_.size() < AmbienceFrame::kMostPatterns) {
    const auto proposal = tracker_.propose(basis_, reach, bytes,
                                           1 + kCrowding * static_cast<float>(patterns_.size()));
    if (!proposal) break;
    basis_.set(proposal->channel, proposal->pattern.weights);
    channels_[proposal->channel].pattern = proposal->pattern;
    send(proposal->channel, proposal->pattern);
  }
}

std::optional<std::size_t> AmbienceEncoder::overdue_channel() const {
  std::optional<std::size_t> oldest;
  double sent_at = now_ - (lossy_ ? kRepeatUnderLoss : kRepeat);
  for (std::size_t index = 0; index < channels_sent_; ++index) {
    if (channels_[index].pattern && channels_[index].sent_at < sent_at) {
      std::tie(oldest, sent_at) = std::pair(index, channels_[index].sent_at);
    }
  }
  return oldest;
}

void AmbienceEncoder::take_apart(ConstView sound, std::size_t reach) {
  const View channels = sound_.view().channel_range(0, reach);
  const ConstView from = matrix_.view().channel_range(0, reach);
  const ConstView to = basis_.matrix().channel_range(0, reach);
  const std::size_t glide = framing_.overlap;
  const std::size_t rest = framing_.frame - glide;
  unmix(sound.slice(0, glide), from, to, channels.slice(0, glide));
  if (rest > 0) unmix(sound.slice(glide, rest), to, to, channels.slice(glide, rest));
  copy(basis_.matrix(), matrix_);
  channel_meter_.push(channels);
  for (std::size_t index = 0; index < reach; ++index) {
    channels_[index].energies = channel_meter_.measure(index, 1);
  }
}

std::vector<Offer> AmbienceEncoder::menu_for(Channel& channel, float price) {
  const float share = framing_.share_of(kModeMemory);
  Bands energies{};
  Bands loss_weights{};
  for (std::size_t band = 0; band < kBands; ++band) {
    channel.usual[band] += share * (channel.energies[band] + 1e-20F - channel.usual[band]);
    energies[band] = std::lerp(channel.energies[band], channel.usual[band], kUsual);
    // Noise in the place of a sound doubles the error.
    loss_weights[band] = fill_[band] > 0 ? 2 : 1;
  }
  std::vector<Offer> menu = menu_of(modes_, energies, loss_weights);
  for (Offer& offer : menu) {
    offer.error += price * cost_of_change(modes_[channel.mode], modes_[offer.mode]);
  }
  return menu;
}

AmbienceEncoder::Coded AmbienceEncoder::code(std::span<const Offer> choices, const Levels& levels) {
  Coded coded;
  Bands carried{};
  channels_sent_ = 0;
  for (std::size_t index = 0; index < channels_.size(); ++index) {
    Channel& channel = channels_[index];
    channel.mode = index < choices.size() ? choices[index].mode : 0;
    const ChannelMode& mode = modes_[channel.mode];
    if (mode.bytes == 0) continue;
    channels_sent_ = index + 1;
    ++coded.channels;
    for (std::size_t band = 0; band < mode.bands; ++band) {
      carried[band] += channel.energies[band];
      coded.error += mode.noise[band] * channel.energies[band];
    }
  }
  fill_ = may_fill_ ? fill_for(carried, levels) : Bands{};
  coded.error += std::max(0.F, sum_of(input_) - sum_of(carried)) + sum_of(fill_);

  AmbienceWriter writer(channels_sent_, fill_);
  const float gain = channel_gain(basis_.microphones());
  for (float& sample : sound_.samples().first(followed_ * framing_.frame)) sample *= gain;
  for (std::size_t index = 0; index < channels_.size(); ++index) {
    const Channel& channel = channels_[index];
    const std::string bytes = channel.encoder->encode(sound_[index], modes_[channel.mode], lossy_);
    if (index < channels_sent_) writer.add_channel(channel.mode, bytes);
  }
  for (const auto& [channel, pattern] : patterns_) writer.add_pattern(channel, pattern);
  coded.bytes = writer.bytes();
  return coded;
}

Bands AmbienceEncoder::fill_for(const Bands& carried, const Levels& levels) const {
  Bands fill{};
  for (std::size_t band = kFirstFilledBand; band < kFirstFilledBand + kFilledBands; ++band) {
    const float heard = levels.microphones[band];
    const float missing = std::min(input_[band], heard - levels.rendered[band]) - carried[band];
    const float wanted = (missing - kTolerated * heard) / (1 - kTolerated);
    if (wanted > levels.floor) fill[band] = wanted;
  }
  return fill;
}

}  // namespace roomwire
