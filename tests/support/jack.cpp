#include "tests/support/jack.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <jack/jack.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstdlib>
#include <stdexcept>

namespace roomwire::test {
namespace {

constexpr std::size_t kLongestPeriod = 8192;
constexpr int kPriority = 20;

jack_client_t* open_client(const std::string& name) {
  jack_set_error_function([](const char* /*message*/) {});
  jack_set_info_function([](const char* /*message*/) {});
  return jack_client_open(name.c_str(), JackNoStartServer, nullptr);
}

}  // namespace

JackServer::JackServer(Options options) : options_(options) {
  // A machine has eight server slots, and a killed server's slot is freed only by one of its name.
  // So tests take turns at a few names.
  int turn = 0;
  const bool claimed = eventually([&] {
    name_ = fmt::format("roomwire-test-{}-{}", getuid(), turn++ % 4);
    close(claim_);
    claim_ = open(("/tmp/" + name_ + ".lock").c_str(), O_CREAT | O_RDWR | O_CLOEXEC, 0600);
    return flock(claim_, LOCK_EX | LOCK_NB) == 0;
  });
  if (!claimed) throw std::runtime_error("too many tests are using JACK at once");
  setenv("JACK_DEFAULT_SERVER", name_.c_str(), 1);
  setenv("JACK_NO_AUDIO_RESERVATION", "1", 1);
  start();
}

JackServer::~JackServer() {
  stop();
  close(claim_);
}

void JackServer::start() {
  using std::to_string;
  const bool realtime = run({"chrt", "-f", to_string(kPriority), "true"}).status == 0;
  process_.emplace(Arguments{"jackd", "-n", name_, realtime ? "--realtime" : "--no-realtime", "-P",
                             to_string(kPriority), "--sync", "--timeout", "100", "-d", "dummy",
                             "-r", to_string(options_.sample_rate), "-p",
                             to_string(options_.period), "-C", to_string(options_.channels), "-P",
                             to_string(options_.channels)});
  jack_client_t* client = nullptr;
  eventually([&] { return !process_->running() || (client = open_client("probe")) != nullptr; });
  if (client == nullptr) throw std::runtime_error("jackd did not start: " + process_->output());
  jack_client_close(client);
}

void JackServer::stop(int signal) {
  process_->signal(SIGCONT);
  process_->stop(signal);
}

struct JackClient::State {
  jack_client_t* client = nullptr;
  std::vector<jack_port_t*> inputs;
  std::vector<jack_port_t*> outputs;
  Signal heard;
  Signal played;
  Callback callback;

  std::vector<jack_port_t*> ports(const char* prefix, std::size_t count,
                                  JackPortFlags flags) const {
    std::vector<jack_port_t*> made;
    while (made.size() < count) {
      const std::string name = fmt::format("{}_{}", prefix, made.size() + 1);
      made.push_back(jack_port_register(client, name.c_str(), JACK_DEFAULT_AUDIO_TYPE, flags, 0));
    }
    return made;
  }

  static int cycle(jack_nframes_t frames, void* user) {
    State& self = *static_cast<State*>(user);
    const auto buffer = [frames](jack_port_t* port) {
      return static_cast<float*>(jack_port_get_buffer(port, frames));
    };
    for (std::size_t channel = 0; channel < self.inputs.size(); ++channel) {
      std::copy_n(buffer(self.inputs[channel]), frames, self.heard[channel].begin());
    }
    const View played = self.played.slice(0, frames);
    silence(played);
    self.callback(self.heard.slice(0, frames), played, jack_last_frame_time(self.client));
    for (std::size_t channel = 0; channel < self.outputs.size(); ++channel) {
      std::ranges::copy(played[channel], buffer(self.outputs[channel]));
    }
    return 0;
  }
};

JackClient::JackClient(const std::string& name, std::size_t hears, std::size_t plays,
                       Callback callback)
    : state_(new State{.client = open_client(name),
                       .heard = Signal(hears, kLongestPeriod),
                       .played = Signal(plays, kLongestPeriod),
                       .callback = std::move(callback)}) {
  if (state_->client == nullptr) throw std::runtime_error("cannot reach the JACK server");
  state_->inputs = state_->ports("hear", hears, JackPortIsInput);
  state_->outputs = state_->ports("play", plays, JackPortIsOutput);
  jack_set_process_callback(state_->client, State::cycle, state_.get());
  jack_activate(state_->client);
}

JackClient::~JackClient() {
  jack_client_close(state_->client);
}

}  // namespace roomwire::test
