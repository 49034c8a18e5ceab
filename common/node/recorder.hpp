#pragma once

#include <atomic>
#include <filesystem>
#include <mutex>
#include <optional>
#include <vector>

#include "files/sound_file.hpp"
#include "monitor/snapshot.hpp"
#include "node/take.hpp"
#include "realtime/periodic_thread.hpp"
#include "realtime/spsc_queue.hpp"
#include "room/trajectory.hpp"

namespace roomwire {

/// Records sources and their tracks as a new take (see take.hpp), on a thread of its own. Nothing
/// that the disk does reaches the audio thread: a slow one leaves gaps of silence, and a full one
/// ends the take.
class Recorder {
 public:
  /// Throws InputError if the take cannot be begun.
  Recorder(const std::filesystem::path& wanted, std::vector<Source> sources, Motion motion,
           const Pace& pace);
  /// The audio thread must have stopped calling add().
  ~Recorder();

  /// Audio thread. One block of sources, the first frame of which was emitted at sample `emitted`.
  void add(ConstView sources, std::int64_t emitted, Trajectory& trajectory);
  /// Any thread but the audio thread.
  RecordingStats stats() const;

 private:
  struct Block {
    Signal sound;
    /// Where it belongs in the take, which may be before the start.
    std::int64_t frame = 0;
    /// Likewise for the first knot; then each knot's places, source by source.
    std::int64_t knot_frame = 0;
    std::vector<Vec3> places;
    std::size_t knots = 0;
  };

  void drain();
  void store(const Block& block);
  void append(ConstView sound);
  void flush();

  std::vector<Source> sources_;
  Motion motion_;
  double sample_rate_;
  SpscQueue<Block> queue_;
  /// The audio thread's.
  std::optional<std::int64_t> next_frame_;

  // The disk thread's.
  std::filesystem::path file_;
  SoundWriter sound_;
  std::vector<TrackWriter> tracks_;
  Signal chunk_;
  std::size_t chunk_frames_ = 0;
  std::int64_t stored_frames_ = 0;

  mutable std::mutex mutex_;
  RecordingStats stats_;
  std::atomic<std::uint64_t> dropped_frames_{0};
  PeriodicThread disk_;
};

}  // namespace roomwire
