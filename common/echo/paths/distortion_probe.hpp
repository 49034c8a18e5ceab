#pragma once

#include <vector>

#include "echo/paths/path_blend.hpp"
#include "echo/paths/pre_emphasis.hpp"

namespace roomwire {

/// Finds loudspeakers that are driven too hard. It listens to each in turn: whether what the
/// canceller leaves is the cube of that feed, heard through that loudspeaker's paths.
class DistortionProbe {
 public:
  explicit DistortionProbe(const EchoShape& shape);

  /// Begins a block. The feeds are as played, with no pre-emphasis.
  void push(ConstView feeds);
  void add(std::size_t microphone, BlockPaths& paths, const PathBlend::Block& block);
  std::vector<std::size_t> distorting() const;

 private:
  struct Sums {
    Evidence cube;
    double weighted_error = 0;
    double cube_power = 0;
    double echo_power = 0;
  };

  bool distorts() const;

  std::size_t partitions_;
  BandAnalyser analyser_;
  FeedHistory history_;
  PreEmphasis emphasis_{1};
  Signal cube_;
  Bins cube_echo_;
  std::size_t loudspeaker_ = 0;
  std::size_t blocks_ = 0;
  Sums sums_;
  /// For each loudspeaker, how many more turns its last finding holds.
  std::vector<int> findings_;
};

}  // namespace roomwire
