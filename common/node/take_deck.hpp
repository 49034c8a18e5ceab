#pragma once

#include <mutex>

#include "control/buttons.hpp"
#include "node/recorder.hpp"
#include "realtime/audio_loan.hpp"

namespace roomwire {

/// Starts and stops the takes of one stream while it plays. Only add() is for the audio thread.
class TakeDeck {
 public:
  /// As the Recorder's constructor, and throws as that does. It does nothing while a take runs.
  void start(const std::filesystem::path& wanted, const StreamDescription& stream,
             const Renderer* renderer, const Pace& pace);
  /// The same, but a take that cannot be begun shows only in the stats.
  void try_start(const std::filesystem::path& wanted, const StreamDescription& stream,
                 const Renderer* renderer, const Pace& pace);
  void stop();
  void pause(bool paused) { paused_ = paused; }

  void add(ConstView sources, ConstView ambience, std::int64_t emitted, Trajectory& trajectory,
           ConstView withheld = {});

  /// It never waits.
  bool recording() const { return recording_; }
  /// Absent while it is stopped.
  std::optional<RecordingStats> stats() const;
  /// For the Record button. Its line names the last take, or says why that has stopped.
  ButtonStatus button() const;

 private:
  mutable std::mutex mutex_;
  AudioLoan<Recorder> recorder_;
  std::filesystem::path file_;
  std::optional<RecordingStats> failed_;
  std::atomic<bool> recording_{false};
  std::atomic<bool> paused_{false};
};

/// `recording.file`, or else a file in the state folder for takes that are started from the desk.
std::filesystem::path take_file(const std::filesystem::path& configured, const std::string& room);

}  // namespace roomwire
