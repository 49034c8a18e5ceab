#pragma once

#include <chrono>
#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <string>
#include <vector>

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

  /// As things were when the driver was opened. Status has what can change.
  struct Info {
    /// For messages: "system (JACK)", or a file's name.
    std::string name;
    Pace pace;
    /// For a block's first frame, seconds from the microphone to `time`, and on to the loudspeaker.
    double input_latency = 0;
    double output_latency = 0;
    /// Input and output are on two sound cards, which drift apart.
    bool separate_clocks = false;
  };

  struct Status {
    /// False while a device is stalled, gone or not there yet.
    bool running = true;
    /// Why it is not running, for the user.
    std::string obstacle;
    /// Microphones and loudspeakers whose JACK port the user has left connected to nothing.
    std::size_t unconnected = 0;
    /// An input file has been played to its end. Silence follows it.
    bool ended = false;
    /// Xruns, stalls and outages, and the sound that they cost.
    std::uint64_t dropouts = 0;
    double lost_seconds = 0;
    std::uint64_t reopenings = 0;
    /// Input samples that were NaN or absurdly large, and were silenced.
    std::uint64_t invalid_samples = 0;
    /// The frames that the device asks for at a time; 0 if there is none, or none yet.
    std::size_t period = 0;
    /// As in Info, but up to date.
    double input_latency = 0;
    double output_latency = 0;
    bool separate_clocks = false;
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

/// A channel beside the microphones or the loudspeakers: a close microphone, talkback, a stem.
struct ExtraChannel {
  /// Its port's name under JACK: any text, which is made safe and unique. Empty for "out_8".
  std::string name;
  /// Its channel of the device or file, counted from 1; outputs on one channel are summed. With 0
  /// it follows the highest in use, and under JACK is a port that is left for the user to connect.
  std::size_t channel = 0;
};

/// One side of an engine. Its views hold `count` channels, and then the extra ones.
struct Channels {
  /// Microphones or loudspeakers, which PortSettings::channels places.
  std::size_t count = 0;
  /// Port names for the first of those, as in ExtraChannel.
  std::vector<std::string> names;
  std::vector<ExtraChannel> extra;
};

struct DriverRequest {
  double sample_rate = 0;
  /// A side with no channels is left out.
  Channels inputs;
  Channels outputs;
  /// A device that is missing or busy is no error: the driver runs once it is there.
  bool wait_for_device = false;
};

/// Opens the input, the output or both on one clock; each is a device or a file. Throws InputError
/// if one is missing, or lacks the channels or the rate.
std::unique_ptr<Driver> open_driver(const AudioSettings& settings, const DriverRequest& request);
std::unique_ptr<Driver> open_driver(const AudioSettings& settings, double sample_rate,
                                    std::size_t inputs, std::size_t outputs);

/// A table of every device, for --list-devices.
std::string list_devices();

/// Devices run in a second copy of the program (see DeviceProcess). Every program that opens one
/// calls this first in main(). In that copy it does not return.
void run_device_process_if_asked(int argc, const char* const* argv);

}  // namespace roomwire
