#pragma once

#include <vector>

#include "config/scene_loader.hpp"
#include "field/extract/offline.hpp"
#include "field/hearing/audible_error.hpp"
#include "field/learn/learning_stats.hpp"
#include "stream/wire/stats.hpp"

namespace roomwire {

/// What lies between the encoder and the decoder.
struct SimulatedLink {
  /// The share of datagrams that are lost, in each direction.
  double loss = 0;
  /// Each is late by up to this much.
  double jitter_ms = 0;
  unsigned seed = 1;
  /// If false, the decoder has only the responses that it is sent.
  bool decoder_has_bank = true;
};

struct Transmission {
  /// The energy of the microphones in one second, and of the feeds' difference from them.
  struct Second {
    double sound = 0;
    double error = 0;
    AudibleError audible;
  };

  /// The mean UDP payload while the recording lasted.
  double kbps = 0;
  std::size_t largest_datagram = 0;
  /// Empty unless the loudspeakers mirror the microphones.
  std::vector<Second> seconds;
  /// As the recording ended.
  SenderStats sent;
  ReceiverStats received;
  LearningStats learning;

  /// From the second `first` on, for at most `count` of them. Absent for silence.
  std::optional<double> field_snr_db(std::size_t first = 0, std::size_t count = SIZE_MAX) const;
  std::optional<double> audible_error_db(std::size_t first = 0, std::size_t count = SIZE_MAX) const;
};

/// Runs a recording through the nodes' own encoder, packets and decoder, on a simulated clock. The
/// pass gives the microphones and then the close ones. It gets the feeds, with no limiter, aligned
/// with the microphones and as long as they and the room's ringing. Nothing learned is kept.
Transmission transmit(const Settings& settings, const LoadedScene& room, const OfflinePass& pass,
                      const SimulatedLink& link = {});

}  // namespace roomwire
