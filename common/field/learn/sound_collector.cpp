#include "field/learn/sound_collector.hpp"

#include <cmath>

#include "dsp/kernels.hpp"

namespace roomwire {
namespace {

/// The learner's thread is away for as long as a fit takes.
constexpr double kQueueSeconds = 6;
/// Long enough for the filters and the responses to fill.
constexpr double kPreRollSeconds = 0.5;

}  // namespace

SoundCollector::SoundCollector(const RoomShape& shape, std::size_t block)
    : block_(block),
      block_seconds_(static_cast<double>(block) / shape.sample_rate),
      pre_roll_blocks_(shape.frames(kPreRollSeconds) / block + 1),
      queue_(shape.frames(kQueueSeconds) / block, {Signal(shape.inputs(), block)}) {}

void SoundCollector::add(ConstView inputs, bool usable) {
  if (Block* block = queue_.vacancy(); block != nullptr && usable) {
    copy(inputs, block->sound);
    block->first_frame = frames_;
    queue_.push();
  }
  frames_ += static_cast<std::int64_t>(block_);
}

void SoundCollector::collect(double seconds) {
  const auto most = static_cast<std::size_t>(seconds / block_seconds_) + pre_roll_blocks_;
  for (; const Block* block = queue_.front(); queue_.pop()) {
    if (!std::isfinite(quick_energy(block->sound))) continue;
    if (block->first_frame != stretch_end_) discard();
    stretch_end_ = block->first_frame + static_cast<std::int64_t>(block_);
    stretch_.push_back(block->sound);
    if (stretch_.size() > most) stretch_.pop_front();
  }
}

double SoundCollector::fresh_seconds() const {
  return block_seconds_ *
         static_cast<double>(stretch_.size() - std::min(stretch_.size(), pre_roll_blocks_));
}

FreshSound SoundCollector::take() {
  ROOMWIRE_ASSERT(stretch_.size() > pre_roll_blocks_);
  FreshSound fresh{Signal(stretch_.front().channels(), stretch_.size() * block_),
                   pre_roll_blocks_ * block_};
  for (std::size_t at = 0; at < stretch_.size(); ++at) {
    copy(stretch_[at], fresh.inputs.slice(at * block_, block_));
  }
  stretch_.erase(stretch_.begin(), stretch_.end() - static_cast<std::ptrdiff_t>(pre_roll_blocks_));
  return fresh;
}

void SoundCollector::discard() {
  stretch_.clear();
}

}  // namespace roomwire
