#pragma once

#include "echo/echo_control.hpp"
#include "monitor/meters.hpp"
#include "node/pipeline.hpp"
#include "realtime/retried_save.hpp"

namespace roomwire {

/// A node's EchoControl, with what a node adds: the stored sound check, the log and the button.
class EchoStage {
 public:
  EchoStage(const Settings& settings, const Driver::Info& audio, std::size_t loudspeakers,
            std::size_t microphones);

  /// Main thread, just before the audio starts. Begins a sound check if one is due.
  void connect(Desk& desk);
  /// Audio thread. Gives the inputs without their echo. The feeds are changed in place.
  ConstView process(ConstView inputs, View outputs);
  const EchoControl& control() const { return control_; }
  /// The levels are those at the sound card.
  void describe(Snapshot& snapshot) const;

 private:
  CheckedPaths stored_check();
  void keep(const SoundCheck& check);
  void start_check();
  ButtonStatus check_status() const;

  EchoSettings settings_;
  EchoShape shape_;
  std::filesystem::path file_;
  RetriedSave saving_;
  EchoControl control_;
  Signal clean_;
  LevelMeters microphone_meters_;
  LevelMeters feed_meters_;
  Desk::Following following_;
};

}  // namespace roomwire
