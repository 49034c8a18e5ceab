#include "stream/send/basis_sender.hpp"

#include <algorithm>

namespace roomwire {
namespace {

/// Shares of the ambience's bytes.
constexpr double kChangeShare = 0.12;
constexpr double kRepeatShareClean = 0.02;
constexpr double kRepeatShareLossy = 0.06;
/// Seconds after which a pattern is sent again, if that share allows. On a lossy link a new one is
/// repeated at once, since two channels come from the wrong directions until it arrives.
constexpr double kRepeat = 0.4;
constexpr double kRepeatUnderLoss = 0.08;
/// What a rotation saves for each neper: 20 kb/s, for the 0.6 s that it can be counted on.
constexpr float kBytesForNeper = 1500;
constexpr float kCautionUnderLoss = 4;
/// The most bytes of repeats in a frame, unless one pattern is larger.
constexpr std::size_t kMostRepeatBytes = 160;

}  // namespace

BasisSender::BasisSender(std::size_t microphones)
    : basis_(microphones), channels_(basis_.channels()) {}

/// Cosines, which every decoder starts with, are better only if channels must be left out.
void BasisSender::start_plain() {
  const std::size_t microphones = basis_.microphones();
  if (basis_.channels() < microphones) return;
  basis_.make_plain();
  for (std::size_t channel = 0; channel < microphones; ++channel) {
    channels_[channel].pattern = BasisPattern::plain(channel, microphones);
    repeat_credit_ += static_cast<double>(bytes_of(*channels_[channel].pattern));
  }
}

std::size_t BasisSender::bytes_of(const BasisPattern& pattern) const {
  return BasisPattern::bytes(basis_.microphones(), pattern.bits);
}

std::size_t BasisSender::most_bytes() const {
  const std::size_t one = BasisPattern::bytes(basis_.microphones(), BasisPattern::kMostBits);
  return std::min(2 * one + std::max(one, kMostRepeatBytes),
                  std::min(AmbienceFrame::kMostPatterns, basis_.channels() + 2) * one);
}

void BasisSender::steer(const SpatialStatistics& sound, BasisTracker::Coding coding, double seconds,
                        std::size_t bytes, bool lossy) {
  if (now_ == 0 && !coding.starved) start_plain();
  now_ += seconds;
  lossy_ = lossy;
  const auto step =
      2 * static_cast<double>(BasisPattern::bytes(basis_.microphones(), BasisPattern::kMostBits));
  const auto income = static_cast<double>(bytes);
  change_credit_ = std::min(change_credit_ + kChangeShare * income, 2 * step);
  if (repeat_credit_ < step) {
    repeat_credit_ += (lossy ? kRepeatShareLossy : kRepeatShareClean) * income;
  }
  changes_.clear();
  if (change_credit_ < step) return;
  coding.least_gain = static_cast<float>(step) / kBytesForNeper * (lossy ? kCautionUnderLoss : 1);
  changes_ = tracker_.step(basis_, sound, coding);
  for (const auto& [channel, pattern] : changes_) {
    basis_.set(channel, pattern.weights);
    channels_[channel] = {pattern, now_ + (lossy ? seconds / 2 : kRepeat)};
    change_credit_ -= static_cast<double>(bytes_of(pattern));
  }
}

void BasisSender::write(AmbienceWriter& writer, std::size_t channels) {
  for (const auto& [channel, pattern] : changes_) writer.add_pattern(channel, pattern);
  const std::span in_use = std::span(channels_).first(channels);
  std::size_t written = 0;
  for (std::size_t count = changes_.size(); count < AmbienceFrame::kMostPatterns; ++count) {
    const auto next = std::ranges::min_element(in_use, {}, [](const Channel& channel) {
      return channel.pattern ? channel.due : HUGE_VAL;
    });
    if (next == in_use.end() || !next->pattern || next->due > now_) return;
    const std::size_t size = bytes_of(*next->pattern);
    if (static_cast<double>(size) > repeat_credit_ ||
        (written > 0 && written + size > kMostRepeatBytes)) {
      return;
    }
    writer.add_pattern(static_cast<std::size_t>(next - in_use.begin()), *next->pattern);
    next->due = now_ + (lossy_ ? kRepeatUnderLoss : kRepeat);
    repeat_credit_ -= static_cast<double>(size);
    written += size;
  }
}

}  // namespace roomwire
