#include "stream/receive/jitter_buffer.hpp"

#include <algorithm>
#include <cmath>

namespace roomwire {
namespace {

/// Concealment is believable for about this many seconds; the fade takes as long again.
constexpr double kConcealment = 0.02;

void apply_ramp(std::span<float> sound, float from, float to) {
  if (from == 1 && to == 1) return;
  const float step = (to - from) / static_cast<float>(sound.size());
  for (std::size_t i = 0; i < sound.size(); ++i) sound[i] *= from + step * static_cast<float>(i);
}

}  // namespace

JitterBuffer::JitterBuffer(const StreamDescription& stream, const Format& format,
                           std::size_t frames, std::size_t history)
    : format_(format),
      frame_seconds_(static_cast<double>(format.frame_size) / stream.sample_rate),
      layout_(stream),
      ring_((history / format.frame_size + 2) * format.frame_size) {
  const auto slots = [&](std::size_t bytes) {
    return std::vector(frames, Slot{.bytes = std::string(bytes, '\0')});
  };
  for (const float gain : stream.gains) {
    lanes_.push_back({make_decoder(format), nullptr, slots(format.frame_bytes), 1, 1 / gain});
  }
  if (stream.ambience) {
    lanes_.push_back({nullptr, std::make_unique<AmbienceDecoder>(format, stream.microphones),
                      slots(most_ambience_bytes(format, stream.microphones)), stream.microphones});
  }
  if (stream.talkback) lanes_.push_back({make_decoder(format), nullptr, slots(format.frame_bytes)});
  decoded_ = Signal(layout_.channels(), 2 * ring_);
}

void JitterBuffer::insert(std::int64_t frame, std::size_t lane, std::string_view bytes,
                          bool original) {
  std::vector<Slot>& slots = lanes_[lane].slots;
  Slot& slot = slots[ring_index(frame, slots.size())];
  slot.original = original;
  if (slot.frame == frame) return;
  ROOMWIRE_ASSERT(bytes.size() <= slot.bytes.capacity());
  slot.frame = frame;
  slot.bytes.assign(bytes);
  if (is_counted(lane) && next_frame_ && frame >= first_frame_ && frame < *next_frame_) {
    ++counts_.late;
  }
}

void JitterBuffer::restart_at(std::int64_t sample) {
  next_frame_ = first_frame_ = format_.frame_at(sample);
  for (Lane& lane : lanes_) lane.level = 0;
}

ConstView JitterBuffer::read(std::int64_t first, std::size_t count) {
  const auto place_of = [&](std::int64_t sample) {
    return ring_index(sample - format_.start_of(0), ring_);
  };
  const std::int64_t last_frame = format_.frame_at(first + static_cast<std::int64_t>(count) - 1);
  for (; *next_frame_ <= last_frame; ++*next_frame_) {
    const std::size_t place = place_of(format_.start_of(*next_frame_));
    const View sound = decoded_.slice(place, format_.frame_size);
    decode_frame(sound);
    copy(sound, decoded_.slice(place + ring_, format_.frame_size));
  }
  return decoded_.slice(place_of(first), count);
}

void JitterBuffer::decode_frame(View sound) {
  std::size_t channel = 0;
  Counts uncounted;
  for (std::size_t index = 0; index < lanes_.size(); ++index) {
    Lane& lane = lanes_[index];
    decode(lane, sound.channel_range(channel, lane.channels),
           is_counted(index) ? counts_ : uncounted);
    channel += lane.channels;
    if (lane.ambience && layout_.withheld > 0) {
      const float before = std::exchange(lane.withheld, lane.ambience->withheld());
      std::ranges::fill(sound[channel], 1.F);
      apply_ramp(sound[channel++], before, lane.withheld);
    }
  }
}

bool JitterBuffer::decode_slot(Lane& lane, const Slot& slot, View sound) {
  if (lane.level > 0 &&
      (lane.mono ? lane.mono->play_on(sound[0]) : lane.ambience->play_on(sound))) {
    return true;
  }
  if (slot.frame != next_frame_) return false;
  if (lane.level == 0) lane.mono ? lane.mono->reset() : lane.ambience->reset();
  return lane.mono ? lane.mono->decode(slot.bytes, sound[0])
                   : lane.ambience->decode(slot.bytes, sound);
}

void JitterBuffer::decode(Lane& lane, View sound, Counts& counts) {
  const Slot& slot = lane.slots[ring_index(*next_frame_, lane.slots.size())];
  const bool due = lane.begun && !(end_frame_ && next_frame_ >= end_frame_);
  float before = lane.level;
  if (decode_slot(lane, slot, sound)) {
    ++counts.frames;
    counts.recovered += slot.original ? 0 : 1;
    // At the very start there is nothing to fade in from but Opus's own silence.
    if (next_frame_ <= 0) before = 1;
    lane.missing = 0;
    lane.level = 1;
    lane.begun = true;
  } else if (due && before > 0) {
    lane.mono ? lane.mono->conceal(sound[0]) : lane.ambience->conceal(sound);
    lane.level = level_after(++lane.missing);
  } else {
    silence(sound);
    lane.level = 0;
  }
  // Frames count as concealed for the whole of an outage, even after the fade to silence.
  if (due && (lane.missing > 0 || lane.level == 0)) {
    ++counts.frames;
    ++counts.concealed;
  }
  for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
    apply_ramp(sound[channel], before * lane.scale, lane.level * lane.scale);
  }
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
  return std::ranges::all_of(lanes_, [](const Lane& lane) { return lane.level == 0; });
}

}  // namespace roomwire
