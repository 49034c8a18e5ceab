#include "room/moving_source.hpp"

#include <algorithm>
#include <array>

#include "dsp/fractional_delay.hpp"

namespace roomwire {
namespace {

/// A path's delay and gain are exact every kHop samples of emission, and straight between.
constexpr std::size_t kHop = 64;
constexpr std::size_t kHops = 32;
constexpr std::size_t kStretch = kHop * kHops;
/// Straight lines between this many phases of a sample are good to -80 dB at 16 kHz.
constexpr std::size_t kPhases = 64;

/// A stretch of the emission, ready to be read at any time along any path.
class Stretch {
 public:
  Stretch(std::span<const float> dry, double first, const Track& track, double sample_rate)
      : first_(first), phases_(kPhases + 1, kStretch + 1) {
    parallel_for(phases_.channels(), [&](std::size_t phase) {
      for (std::size_t frame = 0; frame < phases_.frames(); ++frame) {
        phases_[phase][frame] =
            sample_at(dry, first + static_cast<double>(frame * kPhases + phase) / kPhases);
      }
    });
    for (std::size_t knot = 0; knot <= kHops; ++knot) {
      places_[knot] = track.at((first + static_cast<double>(knot * kHop)) / sample_rate);
    }
  }

  void add_path(const SimulatedRoom& room, const Image& image, const Microphone& microphone,
                std::span<float> heard) const {
    Path from = path_of(room, image, places_[0], microphone);
    for (std::size_t hop = 0; hop < kHops; ++hop) {
      const Path to = path_of(room, image, places_[hop + 1], microphone);
      const bool within_taps = room.taps == 0 || from.delay < static_cast<double>(room.taps);
      if (within_taps) add_hop(hop * kHop, from, to, heard);
      from = to;
    }
  }

 private:
  void add_hop(std::size_t emitted, Path from, Path to, std::span<float> heard) const {
    const double start = first_ + static_cast<double>(emitted) + from.delay;
    const double stop = first_ + static_cast<double>(emitted + kHop) + to.delay;
    const auto frame_from = [&](double time) {
      return static_cast<std::size_t>(
          std::clamp(std::ceil(time), 0.0, static_cast<double>(heard.size())));
    };
    const std::size_t begin = frame_from(start);
    const std::size_t end = frame_from(stop);
    if (begin >= end) return;
    // Emission time counts in phases, with kFraction bits below them.
    constexpr int kFraction = 24;
    constexpr double kUnit = kPhases << kFraction;
    const double per_frame = 1 / (stop - start);
    const double done = (static_cast<double>(begin) - start) * per_frame;
    auto time = static_cast<std::uint64_t>((static_cast<double>(emitted) + done * kHop) * kUnit);
    const auto step = static_cast<std::uint64_t>(std::min(per_frame, 1.0) * kHop * kUnit);
    auto gain = static_cast<float>(from.gain + done * (to.gain - from.gain));
    const auto gain_step = static_cast<float>(per_frame * (to.gain - from.gain));
    for (float& sample : heard.subspan(begin, end - begin)) {
      const std::size_t fine = time >> kFraction;
      const float between = static_cast<float>(time % (1U << kFraction)) / (1U << kFraction);
      const float before = phases_[fine % kPhases][fine / kPhases];
      const float after = phases_[fine % kPhases + 1][fine / kPhases];
      sample += gain * (before + between * (after - before));
      time += step;
      gain += gain_step;
    }
  }

  double first_;
  /// [phase][frame]: a path's phase changes slowly, so it reads along two rows.
  Signal phases_;
  std::array<Vec3, kHops + 1> places_;
};

}  // namespace

void add_moving_source(const SimulatedRoom& room, const Track& track, std::span<const float> dry,
                       View microphones, const Progress& progress) {
  const std::vector<Image> images = images_of(room);
  const std::size_t stretches = (dry.size() + 2 * kSincReach) / kStretch + 1;
  for (std::size_t index = 0; index < stretches; ++index) {
    const Stretch stretch(dry, static_cast<double>(index * kStretch) - kSincReach, track,
                          room.sample_rate);
    parallel_for(microphones.channels(), [&](std::size_t channel) {
      for (const Image& image : images)
        stretch.add_path(room, image, room.microphones[channel], microphones[channel]);
    });
    if (progress)
      progress("Moving a source", static_cast<double>(index + 1) / static_cast<double>(stretches));
  }
}

}  // namespace roomwire
