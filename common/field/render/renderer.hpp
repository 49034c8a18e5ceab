#pragma once

#include <cstdint>
#include <memory>

#include "field/render/scene.hpp"
#include "realtime/pace.hpp"

namespace roomwire {

/// Turns sources into loudspeaker feeds, by convolution with the bank.
class Renderer {
 public:
  struct Options {
    Pace pace;
    /// Drop the silence with which every response begins, so that travel time is paid only once.
    bool remove_lead_in = false;
    /// From each microphone to each loudspeaker; empty for one loudspeaker to a microphone.
    FilterMatrix playback;
    Progress progress;
  };

  /// For moving sources this holds the whole bank in memory, shared with every other living
  /// Renderer of the same Bank object and pace. Throws InputError if it will not fit.
  Renderer(const Scene& scene, const Options& options);
  ~Renderer();

  /// Audio thread. Takes one block of sources, the first frame of which was emitted at sample
  /// `emitted`, and writes one block of feeds with no delay. `emitted` may slip or jump. It asks
  /// `trajectory` for knots up to the one after the block.
  void process(ConstView sources, std::int64_t emitted, Trajectory& trajectory, View feeds);

  std::size_t channels() const;
  /// The samples of lead-in that were removed.
  std::size_t lead_in() const;
  /// The samples from a source's emission to its direct sound in the first feed that it reaches.
  std::size_t travel() const;
  /// The samples for which the feeds ring after the sources stop.
  std::size_t ring_out() const;
  /// Any thread. Long partitions that missed their deadline.
  std::uint64_t late_jobs() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace roomwire
