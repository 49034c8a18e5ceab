#include "stream/send/framer.hpp"

#include <utility>

namespace roomwire {

LaneBuffer::LaneBuffer(const StreamDescription& stream, std::size_t frames)
    : sources_(stream.sources.size()),
      microphones_(stream.microphones),
      samples_(sources_ + 2 * microphones_ + (stream.talkback ? 1 : 0), frames) {}

void LaneBuffer::assign(const SentBlock& block) {
  std::size_t first = 0;
  const auto take = [&](ConstView lane, std::size_t channels) {
    ROOMWIRE_ASSERT(lane.channels() == 0 ||
                    (lane.channels() == channels && lane.frames() == samples_.frames()));
    const View to = all().channel_range(first, channels);
    lane.channels() > 0 ? copy(lane, to) : silence(to);
    first += channels;
  };
  sources_required = block.sources_required;
  take(block.sources, sources_);
  take(block.microphones, microphones_);
  take(block.residual, microphones_);
  take(block.talkback, samples_.channels() - first);
}

SentBlock LaneBuffer::lanes() const {
  const std::size_t talkback = sources_ + 2 * microphones_;
  return {all().channel_range(0, sources_), all().channel_range(sources_, microphones_),
          all().channel_range(sources_ + microphones_, microphones_),
          all().channel_range(talkback, samples_.channels() - talkback), sources_required};
}

Framer::Framer(const StreamDescription& stream, const Format& format, Take take)
    : frame_size_(format.frame_size), take_(std::move(take)), filling_(stream, frame_size_) {}

void Framer::add(const LaneBuffer& block, std::int64_t emitted) {
  if (emitted != next_sample_) {
    next_sample_ = emitted;
    silence(filling_.all());
  }
  filling_.sources_required = block.sources_required;
  append(block.all(), true);
}

void Framer::add_silence(std::size_t samples) {
  append(Signal(filling_.all().channels(), samples), false);
}

void Framer::append(ConstView sound, bool real_time) {
  while (sound.frames() > 0) {
    const std::size_t filled = ring_index(next_sample_, frame_size_);
    const std::size_t taken = std::min(sound.frames(), frame_size_ - filled);
    const std::int64_t frame = next_frame();
    copy(sound.slice(0, taken), filling_.all().slice(filled, taken));
    sound = sound.slice(taken, sound.frames() - taken);
    next_sample_ += static_cast<std::int64_t>(taken);
    if (filled + taken < frame_size_) return;
    take_({frame, filling_.lanes(), real_time ? std::optional(sound.frames()) : std::nullopt});
  }
}

}  // namespace roomwire
