#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

/// One block of all that an encoder hands over, aligned to the sample. What a stream does not carry
/// has no channels.
struct SentBlock {
  ConstView sources;
  /// With ambience: the microphones, and what the rendered sources leave of them.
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
};

}  // namespace roomwire
