#pragma once

#include <functional>

#include "audio/driver.hpp"
#include "config/settings.hpp"
#include "monitor/snapshot.hpp"
#include "realtime/parallel.hpp"

namespace roomwire {

/// What a pipeline is built from. It holds only while the constructor runs.
struct PipelineContext {
  const Settings& settings;
  /// Opens the microphones or the loudspeakers, given how many there are. Call it once.
  std::function<Driver::Info(std::size_t channels)> open_audio;
  Progress progress;
  /// False for --check, which must open no port and write no file.
  bool live = true;
};

/// All that differs between the two nodes. Building one does the slow work, and throws InputError
/// for a set-up that cannot run.
class Pipeline {
 public:
  virtual ~Pipeline() = default;

  /// Main thread, just before the audio starts: opens ports and recordings.
  virtual void connect(const Settings& settings) = 0;
  /// Audio thread. See Driver::Process.
  virtual void process(ConstView input, View output, Driver::Time time) = 0;
  /// Main thread, many times a second. True once there is nothing more to do but ring out.
  virtual bool supervise() = 0;
  /// Main thread, before the audio stops. Closing a device takes long enough to be heard as loss.
  virtual void end_streams() {}
  /// The frames for which sound still comes out after the last has gone in.
  virtual std::size_t tail() const = 0;
  /// Main thread. Takes new gains and mutes; if it throws, nothing has changed.
  virtual void reload(const Settings& settings) = 0;
  /// Any thread but the audio thread. Of Snapshot::audio, it fills in only the late jobs.
  virtual Snapshot snapshot() const = 0;
};

}  // namespace roomwire
