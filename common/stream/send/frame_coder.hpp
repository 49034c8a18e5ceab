#pragma once

#include <memory>
#include <string>
#include <vector>

#include "dsp/signal.hpp"
#include "stream/wire/coding_stats.hpp"
#include "stream/wire/format.hpp"

namespace roomwire {

/// Codes the sources and the ambience a frame at a time, and shares the frame's bytes among them
/// by what lowers the audible error most. For the coder thread: it allocates.
///
///     sources --------------------------------------------> SourceEncoder ---+
///     microphones, residual -> FieldListener -> the route -> AmbienceEncoder -+-> allocate()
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
    /// The samples by which the microphones come before the sources and the residual.
    std::size_t microphones_ahead = 0;
  };

  enum class Sources {
    kOptional,
    /// A listener needs the field made of them: for a fader, or because it plays no ambience.
    kRequired,
    /// A listener cannot render them, so the microphones go alone.
    kUnwanted
  };

  /// What the link allows for one frame.
  struct Terms {
    /// For all the strings of a CodedField, in each frame that it lasts. Only fewest_bytes() and
    /// the ambience's patterns can exceed it.
    std::size_t bytes = 0;
    Sources sources = Sources::kOptional;
    /// Frames are being lost for good, so each should lean less on those before it.
    bool lossy = false;
    /// Every decoder knows the second form of ambience. The next two need that.
    bool second_form = false;
    /// The sources are wanted even while they are not rendered.
    bool stems = false;
    /// While the microphones go alone, their frames may be as long as their lead allows.
    bool may_lengthen = false;
  };

  struct CodedField {
    /// None is empty. A long frame has none at all while they are silent.
    std::vector<std::string> sources;
    /// Empty when there is nothing to add to the sources.
    std::string ambience;
    /// The frames that it lasts; 0, with nothing else, if an earlier one lasts through this.
    std::size_t length = 1;
  };

  explicit FrameCoder(const Setup& setup);
  ~FrameCoder();

  /// All three are one frame long. `residual` is the microphones less the rendering of `sources`.
  /// With the ambience off, those two may have no channels.
  CodedField code(ConstView sources, ConstView microphones, ConstView residual, const Terms& terms);

  /// The squared audible error that frames of `bytes` would leave, on sound like the latest.
  double forecast(std::size_t bytes) const;
  /// What the sources take of a frame, however small the allowance.
  std::size_t fewest_bytes() const;
  CodingStats stats() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace roomwire
