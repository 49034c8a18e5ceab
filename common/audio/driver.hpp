#pragma once

#include <chrono>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <string>

#include "audio/audio_settings.hpp"
#include "dsp/signal.hpp"
#include "realtime/pace.hpp"

namespace roomwire {

/// Runs an engine in real time, on an audio thread: from a sound card, or with a file on a clock.
class Driver {
 public:
  using Time = std::chrono::steady_clock::time_point;
  /// Audio thread. Gets exactly Pace::block frames of finite input, and must fill the output.
  /// `time` is when the block was due: blocks that come in one callback are still a block apart.
  using Process = std::function<void(ConstView input, View output, Time time)>;

  struct Info {
    /// For messages: "system (JACK)", or a file's name.
    std::string name;
    Pace pace;
    /// For a block's first frame, seconds from the microphone to `time`, and on to the loudspeaker.
    double input_latency = 0;
    double output_latency = 0;
  };

  struct Status {
    /// False while a device is stalled or gone.
    bool running = true;
    /// An input file has been played to its end. Silence follows it.
    bool ended = false;
    std::uint64_t dropouts = 0;
    std::uint64_t reopenings = 0;
    /// Input samples that were NaN or absurdly large, and were silenced.
    std::uint64_t invalid_samples = 0;
    /// Why it cannot go on: a file could not be read or written.
    std::exception_ptr failure;
  };

  /// Stops, if need be.
  virtual ~Driver() = default;
  virtual const Info& info() const = 0;
  /// Once at most.
  virtual void start(Process process) = 0;
  /// After it the engine is not called again, and an output file is whole. It never waits long
  /// for a device.
  virtual void stop() = 0;
  /// Any thread but the audio thread.
  virtual Status status() const = 0;
};

/// Opens the input, the output or (with devices only) both on one clock; a count of 0 leaves that
/// side out. Throws InputError if a device or file is missing, or lacks the channels or the rate.
std::unique_ptr<Driver> open_driver(const AudioSettings& settings, double sample_rate,
                                    std::size_t inputs, std::size_t outputs);

/// A table of every device, for --list-devices.
std::string list_devices();

}  // namespace roomwire
