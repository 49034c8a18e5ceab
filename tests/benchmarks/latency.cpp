// The delay from a signal played into the encoder to the same signal from the decoder, through a
// private JACK server and loopback UDP, beside zita-njbridge. It prints a Markdown table.
#include <fmt/core.h>

#include <atomic>
#include <cmath>
#include <list>

#include "dsp/generators.hpp"
#include "dsp/spectrum.hpp"
#include "tests/network/plain_room.hpp"
#include "tests/support/jack.hpp"
#include "tests/support/loopback.hpp"

namespace roomwire::test {
namespace {

constexpr std::size_t kRate = 48000;
constexpr std::size_t kSettling = 5 * kRate;
constexpr std::size_t kRecording = 15 * kRate;
constexpr std::size_t kSegment = kRate / 10;
constexpr std::size_t kLongestDelay = kRate / 4;
/// A segment that correlates less well than this with what was played has a gap or a jump in it.
constexpr double kWhole = 0.99;

/// Noise with little above 3 kHz, which a fraction of a sample's delay hardly changes.
std::vector<float> test_signal() {
  std::vector<float> smooth{1};
  for (int pass = 0; pass < 48; ++pass) smooth = convolve(smooth, std::vector{0.5F, 0.5F});
  return convolve(white_noise(1, kSettling + kRecording, 1, 0.5F)[0], smooth);
}

/// A JACK client named "room", which plays the signal without end, and records what comes back
/// once that has been flowing for a while.
class Probe {
 public:
  /// Waits for the recording.
  bool finish() const {
    return eventually([&] { return recorded_ == kRecording; });
  }

  /// The delay of each segment that came through whole.
  std::vector<double> delays_ms() const {
    std::vector<double> delays;
    for (std::size_t start = kLongestDelay; start + kSegment <= kRecording; start += kSegment) {
      const auto heard = recording_[1].subspan(start, kSegment);
      const auto played = recording_[0].subspan(start - kLongestDelay, kLongestDelay + kSegment);
      const std::vector<float> match = convolve(played, std::vector(heard.rbegin(), heard.rend()));
      const auto lags = std::span(match).subspan(kSegment - 1, kLongestDelay + 1);
      const auto best = static_cast<std::size_t>(std::ranges::max_element(lags) - lags.begin());
      if (lags[best] > kWhole * std::sqrt(energy(heard) * energy(played.subspan(best, kSegment)))) {
        delays.push_back(1000.0 * static_cast<double>(kLongestDelay - best) / kRate);
      }
    }
    return delays;
  }

 private:
  void cycle(ConstView heard, View played) {
    for (std::size_t i = 0; i < played.frames(); ++i) {
      played[0][i] = played[1][i] = signal_[played_++ % signal_.size()];
      if (flowing_ > 0 || heard[0][i] != 0) ++flowing_;
      if (flowing_ < kSettling || recorded_ == kRecording) continue;
      recording_[0][recorded_] = played[0][i];
      recording_[1][recorded_] = heard[0][i];
      ++recorded_;
    }
  }

  std::vector<float> signal_ = test_signal();
  Signal recording_{2, kRecording};
  std::size_t played_ = 0;
  std::size_t flowing_ = 0;
  std::atomic<std::size_t> recorded_{0};
  JackClient client_{"room", 2, 2, [this](ConstView heard, View played, std::size_t /*frame*/) {
                       cycle(heard, played);
                     }};
};

void print_row(const std::string& name, const Probe& probe, const std::list<Process>& programs) {
  if (!probe.finish()) {
    for (const Process& program : programs) fmt::print(stderr, "{}", program.output());
    throw std::runtime_error("no sound came through " + name);
  }
  std::vector<double> delays = probe.delays_ms();
  if (delays.empty()) return fmt::print("| {} | | | none |\n", name);
  std::ranges::sort(delays);
  fmt::print("| {} | {:.1f} | {:.1f} to {:.1f} | {} of {} |\n", name, delays[delays.size() / 2],
             delays.front(), delays.back(), delays.size(), (kRecording - kLongestDelay) / kSegment);
  std::fflush(stdout);
}

void measure_roomwire(const std::string& name, const Arguments& more) {
  const ScratchFolder folder;
  write_plain_room(folder);
  const JackServer server({});
  const Probe probe;
  const std::string address = loopback(free_port());
  std::list<Process> nodes;
  for (Arguments command : {Arguments{"decoder-node", "--listen", address},
                            Arguments{"encoder-node", "--to", address}}) {
    command.insert(command.end(), {"room.yaml", "--device", "room", "--stats", "127.0.0.1:0"});
    command.insert(command.end(), more.begin(), more.end());
    nodes.emplace_back(command, folder.path());
  }
  print_row(name, probe, nodes);
  for (Process& node : nodes) node.stop();
}

void measure_zita(const std::string& buffer_ms) {
  const JackServer server({});
  const Probe probe;
  const std::string port = std::to_string(free_port());
  std::list<Process> bridges;
  bridges.emplace_back(Arguments{"zita-n2j", "--buff", buffer_ms, "127.0.0.1", port});
  bridges.emplace_back(Arguments{"zita-j2n", "--float", "127.0.0.1", port});
  eventually([] { return run({"jack_connect", "room:play_1", "zita-j2n:in_1"}).status == 0; });
  eventually([] { return run({"jack_connect", "zita-n2j:out_1", "room:hear_1"}).status == 0; });
  print_row("zita-njbridge, `--buff " + buffer_ms + "`", probe, bridges);
  for (Process& bridge : bridges) bridge.stop(SIGINT);
}

}  // namespace
}  // namespace roomwire::test

int main() try {
  using namespace roomwire::test;
  fmt::print(
      "| Link | Median delay (ms) | Range (ms) | Whole 100 ms segments |\n|---|---|---|---|\n");
  measure_roomwire("Roomwire, defaults", {});
  measure_roomwire("Roomwire, `config/low-latency.yaml`",
                   {"--site", ROOMWIRE_SOURCE_DIR "/config/low-latency.yaml"});
  measure_zita("10");
  measure_zita("5");
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
