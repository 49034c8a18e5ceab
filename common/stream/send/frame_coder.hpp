#pragma once

#include <memory>
#include <string>
#include <vector>

#include "dsp/signal.hpp"
#include "stream/wire/coding_stats.hpp"
#include "stream/wire/format.hpp"

namespace roomwire {

/// Codes the sources and the ambience a frame at a time, and shares the frame's bytes among them
/// by what lowers the error of the field most. For the coder thread: it allocates.
class FrameCoder {
 public:
  struct Setup {
    Format format;
    double sample_rate = 48000;
    /// For each source, the gain that brings it to its level at a microphone. It is applied here.
    std::vector<float> gains;
    /// None turns the ambience off.
    std::size_t microphones = 0;
    /// Each source takes exactly Format::frame_bytes, rather than at most that.
    bool fixed_source_rate = false;
  };

  enum class Sources {
    kOptional,
    /// A listener needs them apart: for a fader, a take, or because it plays no ambience.
    kRequired,
    /// A listener cannot render them, so the microphones go alone.
    kUnwanted
  };

  /// What the link allows for one frame.
  struct Terms {
    /// For all the strings of a CodedField. Only fewest_bytes() can exceed it.
    std::size_t bytes = 0;
    Sources sources = Sources::kOptional;
    /// Frames are being lost for good, so each should lean less on those before it.
    bool lossy = false;
  };

  struct CodedField {
    /// None is empty.
    std::vector<std::string> sources;
    /// Empty when there is nothing to add to the sources.
    std::string ambience;
  };

  explicit FrameCoder(const Setup& setup);
  ~FrameCoder();

  /// All three are one frame long and aligned. `residual` is `microphones` less the rendering of
  /// `sources`. With the ambience off they are only metered, and may have no channels.
  CodedField code(ConstView sources, ConstView microphones, ConstView residual, const Terms& terms);
  /// What the sources take of a frame, however small the allowance.
  std::size_t fewest_bytes() const;
  CodingStats stats() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace roomwire
