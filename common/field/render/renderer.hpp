#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "field/render/scene.hpp"
#include "realtime/pace.hpp"
#include "realtime/parallel.hpp"

namespace roomwire {

/// How long a change of responses takes, in seconds. Both sites must fade alike.
constexpr double kResponseFade = 0.2;

/// Turns sources into loudspeaker feeds, by convolution with their responses.
class Renderer {
 public:
  struct Options {
    Pace pace;
    /// Drop the silence with which every response begins, so that travel time is paid only once.
    bool remove_lead_in = false;
    /// From each microphone to each loudspeaker; empty for one loudspeaker to a microphone.
    FilterMatrix playback;
    Progress progress;
    /// For standing sources: how many samples that is, if not as many as the responses have.
    std::optional<std::size_t> lead_in;
    /// For standing sources: the most taps after the lead-in that stage() will be given.
    std::size_t staged_taps = 0;
    bool ambience = false;
    /// A renderer of the same bank with the same options. If both have moving sources, they share
    /// the bank in memory, for which there may not be room twice.
    const Renderer* sibling = nullptr;
  };

  /// When the responses that play were swapped in. The first are number 0.
  struct Swap {
    std::uint64_t number = 0;
    std::int64_t emitted = 0;
  };

  /// For moving sources this holds the whole bank in memory; InputError if it will not fit.
  Renderer(const Scene& scene, const Options& options);
  /// For standing sources with no bank. With no `first` responses, they are silent until
  /// some are staged.
  Renderer(std::size_t sources, std::size_t microphones, const Options& options,
           FilterMatrix first = {});
  ~Renderer();

  /// Audio thread. Takes one block of sources, the first frame of which was emitted at sample
  /// `emitted`, and writes one block of feeds with no delay. `emitted` may slip or jump. It asks
  /// `trajectory` for knots up to the one after the block. `ambience` has a channel for each
  /// microphone, or none, and is as early as the lead-in that was removed.
  void process(ConstView sources, std::int64_t emitted, Trajectory& trajectory, View feeds,
               ConstView ambience = {});

  /// Any one thread but the audio thread. Standing sources fade to these responses, which have no
  /// lead-in, from the emission sample `at` on. False if earlier swaps are still under way.
  bool stage(FilterMatrix responses, std::int64_t at);
  bool can_stage() const;

  /// Audio thread.
  Swap last_swap() const;
  /// Any other thread. The responses of one of the last few swaps, with no lead-in; else null.
  std::shared_ptr<const FilterMatrix> responses(std::uint64_t swap) const;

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

/// The silence with which all the responses begin, in samples. Silent ones do not count.
std::size_t common_lead_in(const FilterMatrix& responses);

/// Copies that start `lead_in` taps later, or that much earlier.
FilterMatrix without_lead_in(const FilterMatrix& responses, std::size_t lead_in);
FilterMatrix with_lead_in(const FilterMatrix& responses, std::size_t lead_in);

}  // namespace roomwire
