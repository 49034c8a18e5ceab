// Two duplex nodes under a private JACK server, each in a simulated room with two players and as
// many loudspeakers as microphones. Prints what each costs after its sound check.
// Usage: echo-nodes CHANNELS PERIOD SECONDS
#include <fmt/core.h>

#include <array>
#include <atomic>
#include <ctime>
#include <nlohmann/json.hpp>

#include "dsp/convolver.hpp"
#include "files/sound_file.hpp"
#include "tests/echo/rooms.hpp"
#include "tests/support/jack.hpp"
#include "tests/support/loopback.hpp"

namespace roomwire::test {
namespace {

constexpr std::size_t kLoopFrames = 1 << 19;

/// Writes room.yaml, and gives what its microphones hear of its players.
Signal rehearse(const ScratchFolder& folder, std::size_t channels, unsigned seed) {
  folder.write("room.yaml", fmt::format(R"(
microphones: {{circle: {{count: {}, radius: 0.5, center: [2.2, 2, 1.2]}}}}
bank: {{simulate: {{size: [5.7, 4.2, 2.7], reflection: -0.8, max_order: 40, taps: 14400}}}}
sources: [{{name: left, position: [3.8, 2.85, 1.25]}}, {{name: right, position: [3.8, 1.15, 1.25]}}]
echo: {{sound_check: {{file: check.wav}}}}
)",
                                        channels));
  Signal dry(2, kLoopFrames);
  for (const unsigned player : {0, 1}) {
    add(melody(kLoopFrames, 48000, seed + player), dry.view().channel_range(player, 1), 4);
  }
  write_sound(folder / "dry.wav", dry, 48000);
  const Outcome outcome =
      run({"room-tool", "simulate", "room.yaml", "dry.wav", "mics.wav"}, folder.path());
  if (outcome.status != 0) throw std::runtime_error(outcome.output);
  return read_sound(folder / "mics.wav").signal;
}

class Site {
 public:
  Site(const std::string& name, std::size_t channels, std::size_t period, unsigned seed,
       const std::string& flag, const std::string& address)
      : name_(name),
        players_(rehearse(folder_, channels, seed)),
        air_(EchoRoom{{channels, channels}, seed}.paths(), {.block = period}),
        room_(name, channels, channels,
              [this](ConstView feeds, View microphones, std::size_t frame) {
                air_.process(feeds, microphones);
                const std::size_t at = frame % kLoopFrames / feeds.frames() * feeds.frames();
                if (playing_) add(players_.slice(at, feeds.frames()), microphones);
              }),
        node_({"duplex-node", "room.yaml", "--device", name, "--block", std::to_string(period),
               flag, address, "--stats", loopback(port_)},
              folder_.path()) {}

  void play_after_check() {
    if (!node_.prints("margin against howling")) throw std::runtime_error(node_.output());
    playing_ = true;
  }
  void start_counting() {
    before_ = stats();
    cpu_before_s_ = cpu_seconds();
  }
  void report(double seconds) const {
    const nlohmann::json now = stats();
    const auto count = [&](const char* name) {
      return now["audio"][name].get<double>() - before_["audio"][name].get<double>();
    };
    fmt::print("{}: {:.2f} core, {} late jobs, {} xruns, echo {}\n", name_,
               (cpu_seconds() - cpu_before_s_) / seconds, count("late_jobs"), count("dropouts"),
               now.value("echo", nlohmann::json()).dump());
  }

 private:
  nlohmann::json stats() const { return nlohmann::json::parse(http_get(port_, "/stats").body); }
  double cpu_seconds() const {
    clockid_t clock = 0;
    timespec time{};
    if (clock_getcpuclockid(node_.id(), &clock) != 0 || clock_gettime(clock, &time) != 0) {
      throw std::runtime_error(node_.output());
    }
    return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
  }

  std::string name_;
  ScratchFolder folder_;
  std::uint16_t port_ = free_port();
  Signal players_;
  Convolver air_;
  std::atomic<bool> playing_ = false;
  JackClient room_;
  Process node_;
  nlohmann::json before_;
  double cpu_before_s_ = 0;
};

void measure(std::size_t channels, std::size_t period, std::chrono::seconds length) {
  const JackServer server({.period = period});
  const std::string address = loopback(free_port());
  std::array<Site, 2> sites{Site("oslo", channels, period, 1, "--listen", address),
                            Site("turin", channels, period, 3, "--to", address)};
  for (Site& site : sites) site.play_after_check();
  for (Site& site : sites) site.start_counting();
  std::this_thread::sleep_for(length);
  for (const Site& site : sites) site.report(static_cast<double>(length.count()));
}

}  // namespace
}  // namespace roomwire::test

int main(int argc, char** argv) try {
  if (argc != 4) throw std::runtime_error("usage: echo-nodes CHANNELS PERIOD SECONDS");
  roomwire::test::measure(std::stoul(argv[1]), std::stoul(argv[2]),
                          std::chrono::seconds(std::stoul(argv[3])));
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
