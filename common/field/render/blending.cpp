#include "field/render/blending.hpp"

#include <cmath>

#include "dsp/fractional_delay.hpp"
#include "dsp/kernels.hpp"

namespace roomwire {
namespace {

// The direct sound is cut out by a trapezium round its peak.
constexpr float kRiseStart = 32;
constexpr float kRise = 16;
constexpr float kFallEnd = kDirectSoundReach - kSincReach;
constexpr float kFall = 64;
constexpr auto kCutLength = static_cast<std::size_t>(kRiseStart + kFallEnd);

/// Adds what lies within `to` of a piece that starts at its sample `first`.
void add_at(std::span<float> to, std::ptrdiff_t first, std::span<const float> piece, float gain) {
  const std::ptrdiff_t begin = std::max<std::ptrdiff_t>(first, 0);
  const std::ptrdiff_t end = std::min(first + std::ssize(piece), std::ssize(to));
  if (begin >= end) return;
  scale_and_add(to.subspan(begin, end - begin), 1, piece.subspan(begin - first), gain);
}

void move_direct_sound(std::span<const float> response, float from, float to, float weight,
                       std::span<float> blended) {
  const auto first = static_cast<std::ptrdiff_t>(std::ceil(from - kRiseStart));
  // Silence on both sides lets each moved sample be one dot product.
  constexpr std::size_t kKernel = 2 * kSincReach;
  std::array<float, kCutLength + 2 * kKernel> padded{};
  const auto cut = std::span(padded).subspan(kKernel, kCutLength);
  add_at(cut, -first, response, weight);
  const float start = static_cast<float>(first) - from;
  for (int at = 0; at < static_cast<int>(kCutLength); ++at) {
    const float time = start + static_cast<float>(at);
    const float edge = std::min((time + kRiseStart) / kRise, (kFallEnd - time) / kFall);
    cut[at] *= std::min(edge, 1.0F);
  }
  add_at(blended, first, cut, -1);

  const float whole = std::floor(to - from);
  std::array<float, kKernel> reversed{};
  add_impulse(reversed, kSincReach - (to - from - whole), 1);
  std::array<float, kCutLength + kKernel> moved{};
  sliding_dot(padded, reversed, moved);
  add_at(blended, first + static_cast<std::ptrdiff_t>(whole) - std::ptrdiff_t{kSincReach}, moved,
         1);
}

/// The weighted mean, if every neighbour's is the same sound: a peak that moves faster than sound
/// can is a reflection.
std::optional<float> mean_arrival(std::span<const Neighbour> neighbours, std::size_t channel,
                                  double sample_rate) {
  constexpr double kSlowestSound = 300;
  const Neighbour& first = neighbours.front();
  float mean = 0;
  for (const Neighbour& neighbour : neighbours) {
    const std::optional<float> arrival = (*neighbour.direct_sounds)[channel];
    if (!arrival) return std::nullopt;
    const double reach =
        2 + distance(neighbour.position, first.position) / kSlowestSound * sample_rate;
    if (std::abs(*arrival - *(*first.direct_sounds)[channel]) > reach) return std::nullopt;
    mean += neighbour.weight * *arrival;
  }
  return mean;
}

}  // namespace

void blend_responses(std::span<const Neighbour> neighbours, double sample_rate, View blended) {
  silence(blended);
  for (std::size_t channel = 0; channel < blended.channels(); ++channel) {
    const auto arrival =
        neighbours.size() > 1 ? mean_arrival(neighbours, channel, sample_rate) : std::nullopt;
    for (const auto& [response, direct_sounds, position, weight] : neighbours) {
      add_at(blended[channel], 0, response[channel], weight);
      if (!arrival) continue;
      move_direct_sound(response[channel], *(*direct_sounds)[channel], *arrival, weight,
                        blended[channel]);
    }
  }
}

Blend standing_blend(const PositionIndex& index, const Bank::Shape& bank, Vec3 place, bool blend) {
  constexpr double kRounding = 0.01;
  const std::size_t nearest = index.nearest(place);
  const bool there =
      distance(place, bank.positions[nearest]) <= std::min(kRounding, 0.05 * index.spacing());
  return blend && !there ? index.blend(place) : only(nearest);
}

}  // namespace roomwire
