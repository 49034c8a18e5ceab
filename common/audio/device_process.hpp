#pragma once

#include <sys/types.h>

#include <functional>
#include <memory>
#include <stop_token>

#include "audio/exchange.hpp"

namespace roomwire {

/// A child process in which PortAudio runs. PortAudio hangs on a device that was unplugged, aborts
/// once a JACK server has gone, prints on stderr, and never looks for devices twice. A process can
/// always be killed and started again, for the price of two wake-ups in each callback.
class DeviceProcess {
 public:
  /// Starts one with the request that `fill` writes, and waits for its answer. Throws InputError
  /// or DeviceAbsent if it refuses, and std::runtime_error if it dies, hangs or is cancelled.
  explicit DeviceProcess(const std::function<void(Exchange&)>& fill,
                         const std::stop_token& cancel = {});

  Exchange& exchange() { return *exchange_; }
  bool alive() { return child_.alive(); }

 private:
  /// Asks the child to close its device, and kills it if it does not.
  struct Child {
    ~Child();
    bool alive();
    void await_exit(std::chrono::milliseconds patience);

    pid_t id = 0;
    /// The child ends when this closes, so also when its parent dies.
    int lifeline = -1;
  };

  void spawn(int memory);
  void await_answer(const std::stop_token& cancel);

  std::unique_ptr<Exchange, void (*)(Exchange*)> exchange_;
  Child child_;
};

}  // namespace roomwire
