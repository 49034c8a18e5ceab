#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "audio/driver.hpp"
#include "config/settings.hpp"
#include "control/desk.hpp"
#include "monitor/snapshot.hpp"
#include "realtime/parallel.hpp"

namespace roomwire {

class SharedPort;

/// The channels that a pipeline wants.
struct AudioLayout {
  Channels inputs;
  Channels outputs;
  /// If not empty, it takes the place of `audio.input.channels`.
  std::vector<std::size_t> microphone_channels;
};

/// In seconds. They change with the sound card's period.
struct DeviceLatency {
  std::atomic<double> input{0};
  std::atomic<double> output{0};
};

/// What a pipeline is built from. Only `desk`, `latency` and `port` may be kept.
struct PipelineContext {
  const Settings& settings;
  /// Opens the sound card or the file. Call it once.
  std::function<Driver::Info(const AudioLayout&)> open_audio;
  const DeviceLatency& latency;
  Desk& desk;
  Progress progress;
  /// False for --check, which must open no port and write no file.
  bool live = true;
  /// For the halves of a duplex node, which share one UDP port. It is null unless `live`.
  bool duplex = false;
  std::shared_ptr<SharedPort> port;
};

/// All that differs between the two nodes. Building one does the slow work, and throws InputError
/// for a set-up that cannot run.
class Pipeline {
 public:
  virtual ~Pipeline() = default;

  /// Main thread, just before the audio starts: opens ports and recordings.
  virtual void connect(const Settings& settings) = 0;
  /// Main thread, after connect() and until it returns true. A pipeline that cannot tell its
  /// channels until a stream has come opens the audio here.
  virtual bool prepare_audio(const PipelineContext& /*context*/) { return true; }

  /// Audio thread. See Driver::Process.
  virtual void process(ConstView input, View output, Driver::Time time) = 0;
  /// Any thread. While it is set, what the microphones hear is not learned from.
  virtual void hold_learning(bool /*held*/) {}

  /// Main thread, many times a second. True once there is nothing more to do but ring out.
  virtual bool supervise() = 0;
  /// Main thread, about once a second: how this site is, for the others to show.
  virtual void tell_far_sites(const SiteStatus& status) = 0;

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
