#pragma once

#include <atomic>
#include <filesystem>
#include <mutex>
#include <optional>
#include <vector>

#include "field/render/renderer.hpp"
#include "files/sound_file.hpp"
#include "monitor/snapshot.hpp"
#include "node/take.hpp"
#include "node/take_field.hpp"
#include "realtime/periodic_thread.hpp"
#include "realtime/spsc_queue.hpp"
#include "room/trajectory.hpp"
#include "stream/wire/description.hpp"

namespace roomwire {

/// Records a stream as a new take (see take.hpp), on a thread of its own. Nothing
/// that the disk does reaches the audio thread: a slow one leaves gaps of silence, and a full one
/// ends the take.
class Recorder {
 public:
  /// `renderer`, if there is one, tells which responses are in use, and must outlive it. Throws
  /// InputError if the take cannot be begun.
  Recorder(const std::filesystem::path& wanted, const StreamDescription& stream,
           const Renderer* renderer, const Pace& pace);
  /// The audio thread must have stopped calling add().
  ~Recorder();

  /// Audio thread. One block, once it is rendered, the first frame of which was emitted at sample
  /// `emitted`.
  void add(ConstView sources, ConstView ambience, std::int64_t emitted, Trajectory& trajectory,
           ConstView withheld = {});
  /// Any thread but the audio thread.
  RecordingStats stats() const;
  const std::filesystem::path& file() const { return file_; }

 private:
  struct Block {
    /// The sources, the ambience, and the share of the sources that was withheld.
    Signal sound;
    /// Where it belongs in the take, which may be before the start.
    std::int64_t frame = 0;
    /// Likewise for the first knot; then each knot's places, source by source.
    std::int64_t knot_frame = 0;
    std::vector<Vec3> places;
    std::size_t knots = 0;
    /// The responses in use, and their first frame in the take.
    std::uint64_t swap = 0;
    std::int64_t swap_frame = 0;
  };

  void drain();
  void store(const Block& block);
  void append(ConstView sound);
  void flush();

  std::vector<Source> sources_;
  Motion motion_;
  double sample_rate_;
  const Renderer* renderer_;
  /// A take of ambience alone still has a sound file, of one silent channel.
  std::size_t source_channels_;
  std::size_t ambience_channels_;
  SpscQueue<Block> queue_;
  /// The audio thread's.
  std::optional<std::int64_t> next_frame_;

  // The disk thread's.
  std::filesystem::path file_;
  SoundWriter sound_;
  std::vector<TrackWriter> tracks_;
  TakeFieldWriter field_;
  std::optional<std::uint64_t> stored_swap_;
  Signal chunk_;
  std::size_t chunk_frames_ = 0;
  std::int64_t stored_frames_ = 0;

  mutable std::mutex mutex_;
  RecordingStats stats_;
  std::atomic<std::uint64_t> dropped_frames_{0};
  PeriodicThread disk_;
};

}  // namespace roomwire
