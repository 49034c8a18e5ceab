#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "dsp/signal.hpp"
#include "stream/receive/ambience_decoder.hpp"
#include "stream/wire/codec.hpp"
#include "stream/wire/lanes.hpp"

namespace roomwire {

/// Numbers what is coded apart: each source, then the ambience, then the talkback. Their channels
/// are decoded side by side in the same order, and the ambience's are followed by what it
/// withholds.
struct LaneLayout {
  explicit LaneLayout(const StreamDescription& stream)
      : sources(stream.sources.size()),
        microphones(stream.ambience ? stream.microphones : 0),
        withheld(sources > 0 && stream.ambience ? 1 : 0),
        talkbacks(stream.talkback ? 1 : 0) {}

  std::size_t ambience() const { return sources; }
  std::size_t talkback() const { return sources + (microphones > 0 ? 1 : 0); }
  std::size_t lanes() const { return talkback() + talkbacks; }
  std::size_t channels() const { return sources + microphones + withheld + talkbacks; }
  PlayedBlock split(ConstView all) const {
    return {all.channel_range(0, sources), all.channel_range(sources, microphones),
            all.channel_range(sources + microphones + withheld, talkbacks),
            all.channel_range(sources + microphones, withheld)};
  }

  std::size_t sources;
  std::size_t microphones;
  std::size_t withheld;
  std::size_t talkbacks;
};

/// Holds coded frames, in whatever order they come, and decodes each when its sound is needed.
/// One that is missing then is concealed; if more stay away, its lane fades out. It does not
/// allocate once it is built.
class JitterBuffer {
 public:
  /// These count frames of each source, or of the ambience if there is none.
  struct Counts {
    std::uint64_t frames = 0;
    std::uint64_t recovered = 0;
    std::uint64_t concealed = 0;
    std::uint64_t late = 0;
  };

  /// It holds `frames` coded frames, and the last `history` samples that it decoded.
  JitterBuffer(const StreamDescription& stream, const Format& format, std::size_t frames,
               std::size_t history);

  /// `original` is false for what FEC has brought. Give each frame once, and its original once
  /// more.
  void insert(std::int64_t frame, std::size_t lane, std::string_view bytes, bool original);
  /// Frames from this one on are silent, not missing.
  void end_at(std::int64_t frame) { end_frame_ = frame; }

  /// Forgets what was decoded, and fades in from `sample` on.
  void restart_at(std::int64_t sample);
  /// Decodes as far as is needed. `first` must be within the history, and not before a restart.
  ConstView read(std::int64_t first, std::size_t count);
  /// The first sample that read() can still give.
  std::int64_t oldest() const;
  /// Whether every lane has faded out, or has not begun.
  bool silent() const;
  const Counts& counts() const { return counts_; }

 private:
  struct Slot {
    std::optional<std::int64_t> frame;
    std::string bytes;
    bool original = false;
  };
  /// It has one of the two decoders.
  struct Lane {
    std::unique_ptr<FrameDecoder> mono;
    std::unique_ptr<AmbienceDecoder> ambience;
    std::vector<Slot> slots;
    std::size_t channels = 1;
    float scale = 1;
    /// From 0, faded out, to 1.
    float level = 0;
    std::size_t missing = 0;
    bool begun = false;
    float withheld = 0;
  };

  void decode_frame(View sound);
  bool decode_slot(Lane& lane, const Slot& slot, View sound);
  void decode(Lane& lane, View sound, Counts& counts);
  bool is_counted(std::size_t lane) const {
    return lane < std::max<std::size_t>(layout_.sources, 1);
  }
  float level_after(std::size_t missing) const;

  Format format_;
  double frame_seconds_;
  LaneLayout layout_;
  std::vector<Lane> lanes_;
  /// A ring of whole frames, stored twice over so that any run of it is contiguous.
  Signal decoded_;
  std::size_t ring_;
  std::int64_t first_frame_ = 0;
  std::optional<std::int64_t> next_frame_;
  std::optional<std::int64_t> end_frame_;
  Counts counts_;
};

}  // namespace roomwire
