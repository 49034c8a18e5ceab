#include "node/signals.hpp"

#include <pthread.h>
#include <unistd.h>

#include <csignal>

namespace roomwire {
namespace {

using namespace std::chrono_literals;

/// Not every step of a long start can be interrupted, and nothing is lost by leaving one.
constexpr auto kPatienceWhileStarting = 2s;
constexpr auto kPatienceWhileRunning = 15s;

sigset_t handled_signals() {
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&signals, signal);
  return signals;
}

}  // namespace

Signals::Signals(int status_if_cut_short) {
  // A closed log pipe or a limit on file size should fail one write, and not end the sound.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  const sigset_t signals = handled_signals();
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  thread_ = std::thread(&Signals::listen, this, status_if_cut_short);
}

Signals::~Signals() {
  finished_.post();
  pthread_kill(thread_.native_handle(), SIGINT);
  thread_.join();
}

void Signals::listen(int status_if_cut_short) {
  const sigset_t signals = handled_signals();
  while (!stop_) {
    int signal = 0;
    sigwait(&signals, &signal);
    (signal == SIGHUP ? reload_ : stop_) = true;
    signalled_.post();
  }
  if (finished_.wait_for(kPatienceWhileStarting)) return;
  if (!running_) _exit(status_if_cut_short);
  if (!finished_.wait_for(kPatienceWhileRunning)) _exit(1);
}

}  // namespace roomwire
