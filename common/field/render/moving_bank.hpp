#pragma once

#include <memory>

#include "dsp/filter_set.hpp"
#include "field/render/blending.hpp"
#include "field/render/scene.hpp"

namespace roomwire {

/// A whole bank in memory, for sources that move. Each response is split in two. The early part
/// stays as taps, to be blended for each new place; the late part is ready to convolve, and its
/// blend is made by feeding several positions at once. A large bank keeps its tail in fewer
/// bits as it fades. No query allocates.
class MovingBank {
 public:
  struct Split {
    /// The first tap of the late part, and the silence that it is played after.
    std::size_t tap = 0;
    std::size_t late_delay = 0;

    bool operator==(const Split&) const = default;
  };

  /// The soonest split after every direct sound. One that comes later is blended where it lies.
  static std::size_t split_after_direct_sounds(const BankSurvey& survey) {
    return survey.latest_direct_sound + kDirectSoundReach;
  }
  /// Throws InputError if even the smallest MovingBank of this would not fit in memory.
  static void require_room_for(const Bank::Shape& bank);

  MovingBank(std::shared_ptr<const Bank> bank, BankSurvey survey, Split split, std::size_t sources,
             const Pace& pace, const Progress& progress);

  const Bank::Shape& shape() const { return bank_->shape(); }
  const BankSurvey& survey() const { return survey_; }
  const Split& split() const { return split_; }
  const std::shared_ptr<FilterSet>& late() const { return late_; }

  /// `before` is the source's last blend, if it has one.
  Blend locate(const Source& source, Vec3 place, bool blend, const Blend& before) const;
  /// Writes the taps up to the split.
  void blend_early(const Blend& blend, View early) const;

 private:
  std::shared_ptr<const Bank> bank_;
  BankSurvey survey_;
  Split split_;
  PositionIndex index_;
  std::vector<Signal> early_;
  std::shared_ptr<FilterSet> late_;
};

}  // namespace roomwire
