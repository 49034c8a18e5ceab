#pragma once

#include <algorithm>

#include "dsp/signal.hpp"

namespace roomwire {

/// One block of all that an encoder hands over, aligned to the sample. What a stream does not carry
/// has no channels.
struct SentBlock {
  ConstView sources;
  /// With ambience: the microphones, which are StreamDescription::microphones_ahead early, and what
  /// the rendered sources leave of them.
  ConstView microphones;
  ConstView residual;
  /// One channel. It costs nothing while all its samples are zero.
  ConstView talkback;
  /// The sources must travel apart, as while one of them is faded or muted.
  bool sources_required = false;
};

/// One block of all that a decoder plays.
struct PlayedBlock {
  ConstView sources;
  /// A channel for each microphone, to be added to the rendered sources.
  ConstView ambience;
  ConstView talkback;
  /// With sources and ambience, one channel: the share of the sources that is not to be rendered,
  /// since the ambience brings it. They then serve only as stems.
  ConstView withheld;
};

/// Leaves of the sources what is to be rendered. `withheld` may have no channel.
inline void withhold(ConstView withheld, View sources) {
  for (std::size_t source = 0; withheld.channels() > 0 && source < sources.channels(); ++source) {
    std::ranges::transform(sources[source], withheld[0], sources[source].begin(),
                           [](float sample, float share) { return sample * (1 - share); });
  }
}

}  // namespace roomwire
