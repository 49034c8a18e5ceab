#pragma once

#include <array>
#include <atomic>
#include <vector>

#include "dsp/fader.hpp"
#include "monitor/snapshot.hpp"
#include "stream/wire/description.hpp"

namespace roomwire {

/// How loud each source of a stream is, and where.
class SourceMeters {
 public:
  SourceMeters(StreamDescription stream, std::size_t block);

  /// Audio thread.
  void add(ConstView sources, ConstView ambience, std::int64_t emitted, Trajectory& trajectory);
  /// Any other thread. A source counts as muted if its fader is shut.
  std::vector<SourceStats> read(const Fader& fader) const;

  /// Of its loudest channel, if the stream has ambience.
  std::optional<Level> ambience() const;

 private:
  StreamDescription stream_;
  Signal scaled_;
  LevelMeters levels_;
  LevelMeters ambience_levels_;
  std::vector<std::array<std::atomic<double>, 3>> places_;
};

/// `places` may be empty.
std::vector<ChannelStats> channel_stats(const LevelMeters& meters, std::size_t channels,
                                        const std::vector<std::optional<Vec3>>& places);

}  // namespace roomwire
