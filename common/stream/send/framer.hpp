#pragma once

#include <functional>

#include "stream/wire/format.hpp"
#include "stream/wire/lanes.hpp"

namespace roomwire {

/// Holds the lanes of a SentBlock as one run of channels.
class LaneBuffer {
 public:
  LaneBuffer(const StreamDescription& stream, std::size_t frames);

  /// A lane that `block` lacks is silent. It does not allocate.
  void assign(const SentBlock& block);
  SentBlock lanes() const;
  View all() { return samples_; }
  ConstView all() const { return samples_; }

  bool sources_required = false;

 private:
  std::size_t sources_;
  std::size_t microphones_;
  Signal samples_;
};

/// Cuts blocks into frames.
class Framer {
 public:
  struct Frame {
    std::int64_t index = 0;
    SentBlock sound;
    /// The samples that were captured beyond it. Absent if it was not captured in real time.
    std::optional<std::size_t> waited;
  };
  using Take = std::function<void(const Frame&)>;

  Framer(const StreamDescription& stream, const Format& format, Take take);

  /// Passes on every frame that this block completes. A gap in `emitted` is left out.
  void add(const LaneBuffer& block, std::int64_t emitted);
  void add_silence(std::size_t samples);
  /// The frame that is being filled.
  std::int64_t next_frame() const { return floor_divide(next_sample_, frame_size_); }

 private:
  void append(ConstView sound, bool real_time);

  std::size_t frame_size_;
  Take take_;
  LaneBuffer filling_;
  std::int64_t next_sample_ = 0;
};

}  // namespace roomwire
