#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "dsp/signal.hpp"
#include "tests/support/process.hpp"

namespace roomwire::test {

/// A private jackd with no hardware, whose device is called "system". While it lives, this program
/// and those that it starts use it. It waits for late clients, so a busy machine slows it down but
/// loses no samples.
class JackServer {
 public:
  struct Options {
    std::size_t channels = 2;
    std::size_t period = 128;
    std::size_t sample_rate = 48000;
  };

  /// Starts it.
  explicit JackServer(Options options);
  ~JackServer();

  void start();
  void stop(int signal = SIGTERM);
  Process& process() { return *process_; }

 private:
  Options options_;
  std::string name_;
  int claim_ = -1;
  std::optional<Process> process_;
};

/// A client of the private server, which PortAudio sees as a device of the same name: what the
/// client plays is that device's input, and what it hears is the device's output.
class JackClient {
 public:
  /// On JACK's thread. `frame` counts the server's frames, and is the same for all its clients.
  using Callback = std::function<void(ConstView heard, View played, std::size_t frame)>;

  JackClient(const std::string& name, std::size_t hears, std::size_t plays, Callback callback);
  ~JackClient();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace roomwire::test
