#include "echo/subtractor.hpp"

#include <cmath>

namespace roomwire {
namespace {

// A local note and its echo can cancel each other at a microphone, so for a moment the right
// answer may be the louder one. The shorter the time, the more must be allowed.
constexpr double kFastS = 0.02;
constexpr double kSlowS = 0.3;
struct Excess {
  double fast;
  double slow;
};
constexpr Excess kIfProven{10, 1.4};
constexpr Excess kIfUnproven{2, 1};
/// The least time in which the share goes from none to all.
constexpr double kGlideS = 0.005;

Subtractor::Powers measure(std::span<const float> heard, std::span<const float> echo) {
  float heard_sum = 0;
  float both_sum = 0;
  float echo_sum = 0;
  for (std::size_t frame = 0; frame < heard.size(); ++frame) {
    heard_sum += heard[frame] * heard[frame];
    both_sum += heard[frame] * echo[frame];
    echo_sum += echo[frame] * echo[frame];
  }
  const auto frames = static_cast<double>(heard.size());
  return {heard_sum / frames, both_sum / frames, echo_sum / frames};
}

/// All of the echo, or else the share that leaves least.
float safe_share(const Subtractor::Powers& powers, double excess) {
  if (powers.left() <= excess * powers.heard) return 1;
  return static_cast<float>(std::clamp(powers.both / powers.echo, 0.0, 1.0));
}

}  // namespace

void Subtractor::Powers::approach(const Powers& target, double share) {
  heard += share * (target.heard - heard);
  both += share * (target.both - both);
  echo += share * (target.echo - echo);
}

void Subtractor::process(ConstView echo, View microphones, bool proven) {
  const Excess& excess = proven ? kIfProven : kIfUnproven;
  const auto frames = static_cast<double>(echo.frames());
  const double seconds = frames / sample_rate_;
  const double fast = -std::expm1(-seconds / kFastS);
  const double slow = -std::expm1(-seconds / kSlowS);
  const auto reach = static_cast<float>(seconds / kGlideS);
  for (std::size_t microphone = 0; microphone < channels_.size(); ++microphone) {
    Channel& channel = channels_[microphone];
    const std::span<float> heard = microphones[microphone];
    const std::span<const float> expected = echo[microphone];
    const Powers now = measure(heard, expected);
    channel.fast.approach(now, fast);
    channel.slow.approach(now, slow);
    const float wanted =
        std::min(safe_share(channel.fast, excess.fast), safe_share(channel.slow, excess.slow));
    const float from = channel.share;
    channel.share = std::clamp(wanted, from - reach, from + reach);
    const float step = (channel.share - from) / static_cast<float>(frames);
    for (int frame = 0; frame < std::ssize(heard); ++frame) {
      heard[frame] -= (from + step * static_cast<float>(frame + 1)) * expected[frame];
    }
  }
}

Subtractor::Powers Subtractor::powers() const {
  Powers sum;
  for (const Channel& channel : channels_) {
    sum.heard += channel.slow.heard;
    sum.both += channel.slow.both;
    sum.echo += channel.slow.echo;
  }
  return sum;
}

}  // namespace roomwire
