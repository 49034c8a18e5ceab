#pragma once

#include <atomic>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include "dsp/convolver.hpp"

namespace roomwire {

/// A zero-delay FIR matrix whose filters can be replaced while it plays.
///
/// The input is faded from the old filters to the new, and what the old ones were fed rings out
/// through them. So a swap does not click, costs extra CPU only during the fade, and changes
/// nothing if the filters are equal.
class SwappingConvolver {
 public:
  static constexpr std::int64_t kAtOnce = std::numeric_limits<std::int64_t>::min();

  struct Shape {
    std::size_t inputs = 0;
    std::size_t outputs = 0;
    /// The longest that any filter will be.
    std::size_t taps = 0;
    /// In frames.
    std::size_t fade = 0;
    /// Matrices held at once: one plays, and the others wait or ring out.
    std::size_t slots = 3;
    FilterSet::Precision precision = FilterSet::Precision::kCompactTail;
  };

  /// With no `first` matrix, it is silent until one is staged.
  SwappingConvolver(const Shape& shape, const FilterMatrix& first, const Pace& pace);

  /// Any one thread but the audio thread. The fade to `matrix` will begin at the frame `at`, or
  /// as soon after as it can. False, with nothing changed, if no slot is free yet.
  bool stage(const FilterMatrix& matrix, std::int64_t at = kAtOnce);
  bool can_stage() const { return staged_ - retired_ + 1 < shape_.slots; }

  /// Audio thread. One block, whose first frame is `now` on the axis of stage().
  void process(ConstView inputs, View outputs, std::int64_t now = 0);

  /// Any thread. How many of the staged matrices have begun to play.
  std::uint64_t swaps() const { return playing_; }
  /// Audio thread. The frame at which the last of them did.
  std::int64_t swapped_at() const { return swapped_at_; }
  std::uint64_t late_jobs() const { return convolver_.late_jobs(); }

 private:
  struct Slot {
    std::int64_t due = 0;
    /// The value of frames_ at which it has rung out.
    std::uint64_t silent_at = 0;
  };

  Slot& slot(std::uint64_t matrix) { return slots_[matrix % shape_.slots]; }
  std::size_t filter(std::uint64_t matrix, std::size_t input) const;
  std::size_t ring_out() const;
  void store(std::uint64_t number, const FilterMatrix& matrix);
  void feed_fading(ConstView inputs);

  Shape shape_;
  std::shared_ptr<FilterSet> filters_;
  Convolver convolver_;
  std::vector<Slot> slots_;

  // Matrices are numbered from 0. Those before retired_ have rung out.
  std::atomic<std::uint64_t> staged_{0};
  std::atomic<std::uint64_t> playing_{0};
  std::atomic<std::uint64_t> retired_{0};

  // The audio thread's.
  std::uint64_t frames_ = 0;
  std::uint64_t sounding_until_ = 0;
  std::int64_t swapped_at_ = 0;
  /// How far the next block's first frame is into a fade; negative if that begins within it.
  std::optional<std::int64_t> faded_;
  Samples share_;
};

}  // namespace roomwire
