#include "dsp/swapping_convolver.hpp"

#include <algorithm>

#include "dsp/kernels.hpp"

namespace roomwire {
namespace {

/// Opus's silence is not quite zero.
constexpr float kNothing = 1e-20F;

}  // namespace

SwappingConvolver::SwappingConvolver(const Shape& shape, const FilterMatrix& first,
                                     const Pace& pace)
    : shape_(shape),
      filters_(std::make_shared<FilterSet>(
          FilterSet::Shape{plan_partitions({shape.inputs, shape.outputs, shape.taps}, pace),
                           shape.slots * shape.inputs, shape.outputs, shape.precision})),
      convolver_(filters_, {.at_once = shape.slots * shape.inputs}, pace),
      slots_(shape.slots),
      share_(pace.block) {
  store(0, first);
}

std::size_t SwappingConvolver::filter(std::uint64_t matrix, std::size_t input) const {
  return matrix % shape_.slots * shape_.inputs + input;
}

/// A worker may read a filter for a few of its partitions after the last tap has been fed.
std::size_t SwappingConvolver::ring_out() const {
  return shape_.taps + 4 * filters_->shape().partitioning.levels.back().size;
}

void SwappingConvolver::store(std::uint64_t number, const FilterMatrix& matrix) {
  Signal workspace = filters_->workspace();
  for (std::size_t input = 0; input < matrix.size(); ++input) {
    ROOMWIRE_ASSERT(matrix[input].channels() == shape_.outputs);
    filters_->set(filter(number, input), matrix[input], workspace);
  }
}

bool SwappingConvolver::stage(const FilterMatrix& matrix, std::int64_t at) {
  ROOMWIRE_ASSERT(matrix.size() == shape_.inputs);
  if (!can_stage()) return false;
  store(staged_ + 1, matrix);
  slot(staged_ + 1).due = at;
  ++staged_;
  return true;
}

void SwappingConvolver::process(ConstView inputs, View outputs, std::int64_t now) {
  const auto block = static_cast<std::int64_t>(share_.size());
  if (!faded_ && playing_ < staged_ && slot(playing_ + 1).due < now + block) {
    ++playing_;
    swapped_at_ = std::max(now, slot(playing_).due);
    faded_ = now - swapped_at_;
    slot(playing_ - 1).silent_at = frames_ + share_.size() + shape_.fade + ring_out();
  }
  if (retired_ < playing_ && frames_ >= slot(retired_).silent_at) ++retired_;

  silence(outputs);
  if (faded_ || peak_of(inputs) > kNothing) sounding_until_ = frames_ + share_.size() + ring_out();
  if (faded_) {
    feed_fading(inputs);
  } else if (frames_ < sounding_until_) {
    for (std::size_t input = 0; input < shape_.inputs; ++input) {
      convolver_.feed(filter(playing_, input), inputs[input]);
    }
  }
  // Once all has rung out, the convolver can stand still until there is sound again.
  if (frames_ < sounding_until_) convolver_.add_to(outputs);
  frames_ += share_.size();
}

void SwappingConvolver::feed_fading(ConstView inputs) {
  const auto length = static_cast<float>(std::max<std::size_t>(shape_.fade, 1));
  for (std::size_t input = 0; input < shape_.inputs; ++input) {
    const std::span<const float> sound = inputs[input];
    for (std::size_t at = 0; at < sound.size(); ++at) {
      const auto frame = static_cast<float>(*faded_ + static_cast<std::int64_t>(at));
      const float done = std::clamp(frame / length, 0.0F, 1.0F);
      share_[at] = done * done * (3 - 2 * done) * sound[at];
    }
    convolver_.feed(filter(playing_, input), share_);
    std::ranges::transform(sound, share_, share_.begin(), std::minus{});
    convolver_.feed(filter(playing_ - 1, input), share_);
  }
  *faded_ += std::ssize(share_);
  if (*faded_ >= static_cast<std::int64_t>(shape_.fade)) faded_.reset();
}

}  // namespace roomwire
