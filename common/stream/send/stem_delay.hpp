#pragma once

#include <cmath>
#include <utility>

#include "field/hearing/bands.hpp"

namespace roomwire {

/// The sources are not known ahead as the microphones are. So to share a long frame with the
/// ambience, their stems must be late by all of it but the first part. They slip by a cross-fade.
class StemDelay {
 public:
  StemDelay(const Framing& framing, std::size_t sources)
      : framing_(framing),
        history_(sources, framing.longest_frame()),
        stretch_(sources, framing.longest_frame()) {}

  void push(ConstView frame) { history_.push(frame); }

  /// The last `length` frames, to follow what it gave before.
  ConstView last(std::size_t length) {
    const std::size_t samples = length * framing_.frame;
    const View stretch = stretch_.slice(0, samples);
    copy(history_.last(samples), stretch);
    const ConstView sequel = history_.last(std::exchange(length_, length) * framing_.frame);
    for (std::size_t source = 0; sequel.frames() != samples && source < stretch.channels();
         ++source) {
      for (std::size_t at = 0; at < framing_.overlap; ++at) {
        const float way = static_cast<float>(at) / static_cast<float>(framing_.overlap);
        stretch[source][at] = std::lerp(sequel[source][at], stretch[source][at], way);
      }
    }
    return stretch;
  }

 private:
  Framing framing_;
  SoundHistory history_;
  Signal stretch_;
  std::size_t length_ = 1;
};

}  // namespace roomwire
