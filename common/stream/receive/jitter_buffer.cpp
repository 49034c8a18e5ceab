#include "stream/receive/jitter_buffer.hpp"

#include <algorithm>
#include <cmath>

namespace roomwire {
namespace {

/// Concealment is believable for about this many seconds; the fade takes as long again.
constexpr double kConcealment = 0.02;

void apply_ramp(std::span<float> sound, float from, float to) {
  const float step = (to - from) / static_cast<float>(sound.size());
  for (std::size_t i = 0; i < sound.size(); ++i) sound[i] *= from + step * static_cast<float>(i);
}

}  // namespace

JitterBuffer::JitterBuffer(const StreamDescription& stream, const Format& format,
                           std::size_t frames, std::size_t history)
    : format_(format),
      frame_seconds_(static_cast<double>(format.frame_size) / stream.sample_rate),
      ring_((history / format.frame_size + 2) * format.frame_size) {
  const Slot roomy{.bytes = std::string(format.frame_bytes, '\0')};
  for (const float gain : stream.gains) {
    channels_.push_back({make_decoder(format), std::vector<Slot>(frames, roomy), 1 / gain});
  }
  decoded_ = Signal(channels_.size(), 2 * ring_);
}

void JitterBuffer::insert(std::int64_t frame, std::size_t source, std::string_view bytes,
                          bool original) {
  std::vector<Slot>& slots = channels_[source].slots;
  Slot& slot = slots[ring_index(frame, slots.size())];
  slot.original = original;
  if (slot.frame == frame) return;
  slot.frame = frame;
  slot.bytes.assign(bytes);
  if (next_frame_ && frame >= first_frame_ && frame < *next_frame_) ++counts_.late;
}

void JitterBuffer::restart_at(std::int64_t sample) {
  next_frame_ = first_frame_ = format_.frame_at(sample);
  for (Channel& channel : channels_) channel.level = 0;
}

ConstView JitterBuffer::read(std::int64_t first, std::size_t count) {
  const auto place_of = [&](std::int64_t sample) {
    return ring_index(sample - format_.start_of(0), ring_);
  };
  const std::int64_t last_frame = format_.frame_at(first + static_cast<std::int64_t>(count) - 1);
  for (; *next_frame_ <= last_frame; ++*next_frame_) {
    const std::size_t place = place_of(format_.start_of(*next_frame_));
    const View sound = decoded_.slice(place, format_.frame_size);
    for (std::size_t source = 0; source < channels_.size(); ++source) {
      decode(channels_[source], sound[source]);
    }
    copy(sound, decoded_.slice(place + ring_, format_.frame_size));
  }
  return decoded_.slice(place_of(first), count);
}

void JitterBuffer::decode(Channel& channel, std::span<float> sound) {
  const Slot& slot = channel.slots[ring_index(*next_frame_, channel.slots.size())];
  const bool here = slot.frame == next_frame_;
  const float before = channel.level;
  if (here && before == 0) channel.decoder->reset();
  if (here && channel.decoder->decode(slot.bytes, sound)) {
    ++counts_.frames;
    counts_.recovered += slot.original ? 0 : 1;
    channel.missing = 0;
    channel.level = 1;
  } else if (before > 0 && !(end_frame_ && next_frame_ >= end_frame_)) {
    ++counts_.frames;
    ++counts_.concealed;
    channel.decoder->conceal(sound);
    channel.level = level_after(++channel.missing);
  } else {
    std::ranges::fill(sound, 0.F);
    channel.level = 0;
  }
  apply_ramp(sound, before * channel.scale, channel.level * channel.scale);
}

float JitterBuffer::level_after(std::size_t missing) const {
  const double seconds = static_cast<double>(missing) * frame_seconds_;
  return static_cast<float>(std::clamp(2 - seconds / kConcealment, 0.0, 1.0));
}

std::int64_t JitterBuffer::oldest() const {
  return std::max(format_.start_of(first_frame_),
                  format_.start_of(*next_frame_) - static_cast<std::int64_t>(ring_));
}

bool JitterBuffer::silent() const {
  return std::ranges::all_of(channels_, [](const Channel& channel) { return channel.level == 0; });
}

}  // namespace roomwire
