// Usage: latency [--seconds N] [WORD...]
// The delay from a signal played into a link to the same signal coming out of it, through a private
// JACK server at 128 frames and loopback UDP. Every link is measured by the same client, for a
// minute unless told. Words choose the links whose names hold one. It prints a Markdown table.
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
/// The signal repeats after this, which is longer than any response here.
constexpr std::size_t kLoop = 2 * kRate;
constexpr std::size_t kSegment = kRate / 10;
constexpr std::size_t kLongestDelay = kRate / 4;
/// A segment that correlates less well than this with what was played has a gap or a jump in it.
constexpr double kWhole = 0.99;

constexpr std::string_view kPaperScene = R"(speed_of_sound: 340
microphones:
  circle: {count: 24, radius: 2, center: [10, 8], first_angle: -165, pattern: cardioid}
bank:
  simulate:
    size: [30, 20]
    reflection: 0.7
    max_order: 10
    taps: 48000
    line: {from: [14, 10], to: [14, 6], count: 481}
sources: [{name: flute, track: track.csv}]
)";

/// Noise around 1 kHz. It has little treble, so a fraction of a sample's delay hardly changes it,
/// and no DC, which a simulated hall amplifies and Opus removes.
Signal test_signal(std::size_t channels, std::size_t loops) {
  std::vector<float> band{1, -1};
  for (int pass = 0; pass < 192; ++pass) band = convolve(band, std::vector{0.5F, 0.5F});
  const std::vector<float> noise = convolve(white_noise(1, kLoop, 1, 5.0F)[0], band);
  Signal signal(channels, loops * kLoop);
  for (std::size_t i = 0; i < signal.samples().size(); ++i) signal.samples()[i] = noise[i % kLoop];
  return signal;
}

/// A JACK client named "room", which plays the microphones in a loop, and records the first of them
/// and the first loudspeaker once sound has been flowing for a while.
class Probe {
 public:
  Probe(Signal microphones, std::size_t seconds)
      : microphones_(std::move(microphones)),
        recording_(2, seconds * kRate + kLongestDelay),
        client_(
            "room", microphones_.channels(), microphones_.channels(),
            [this](ConstView heard, View played, std::size_t /*frame*/) { cycle(heard, played); }) {
  }

  /// Waits for the recording.
  bool finish() const {
    return eventually([&] { return recorded_ == recording_.frames(); },
                      4 * kPatience + std::chrono::seconds(recording_.frames() / kRate));
  }

  /// The delay of each segment that came through whole.
  std::vector<double> delays_ms() const {
    std::vector<double> delays;
    for (std::size_t start = kLongestDelay; start < recording_.frames(); start += kSegment) {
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
    copy(microphones_.slice(position_, played.frames()), played);
    position_ = (position_ + played.frames()) % kLoop;
    for (std::size_t i = 0; i < played.frames(); ++i) {
      if (flowing_ > 0 || heard[0][i] != 0) ++flowing_;
      if (flowing_ < kSettling || recorded_ == recording_.frames()) continue;
      recording_[0][recorded_] = played[0][i];
      recording_[1][recorded_] = heard[0][i];
      ++recorded_;
    }
  }

  Signal microphones_;
  Signal recording_;
  std::size_t position_ = 0;
  std::size_t flowing_ = 0;
  std::atomic<std::size_t> recorded_{0};
  JackClient client_;
};

/// Programs that carry sound from the client "room" and back to it.
struct Link {
  std::string name;
  /// Writes the files that they need, and returns a loop of what the microphones hear.
  std::function<Signal(const ScratchFolder&)> prepare;
  std::vector<Arguments> commands;
  /// The ports to wire the room to, if the programs do not.
  std::string input;
  std::string output;
};

Signal plain_room(const ScratchFolder& folder) {
  write_plain_room(folder);
  return test_signal(2, 1);
}

/// A third input is the source's close microphone. It hears the source no sooner than the others.
Signal close_room(const ScratchFolder& folder) {
  write_plain_room(folder);
  Signal response(2, 256);
  response[0][0] = response[1][0] = 1;
  write_sound(folder / "response.wav", response, kRate);
  folder.write("room.yaml",
               "bank: {wav: positions.csv}\n"
               "sources: [{name: voice, position: [1, 0, 0], input: 3}]\n");
  return test_signal(3, 1);
}

/// The source may move, and pays for that; but it rests, so that the sound can loop.
Signal paper_scene(const ScratchFolder& folder) {
  folder.write("room.yaml", kPaperScene);
  folder.write("track.csv", "t,x,y\n0,14,8\n3600,14,8\n3604,14,6\n3608,14,10\n");
  write_sound(folder / "dry.wav", test_signal(1, 2), kRate);
  const Outcome rendering =
      run({"room-tool", "render", "room.yaml", "dry.wav", "microphones.wav"}, folder.path());
  if (rendering.status != 0) throw std::runtime_error(rendering.output);
  return resized(read_sound(folder / "microphones.wav").signal.slice(kLoop, kLoop), kLoop);
}

Link roomwire(const std::string& name, Signal (*room)(const ScratchFolder&),
              const Arguments& options = {}) {
  const std::string address = loopback(free_port());
  Link link{"Roomwire, " + name,
            room,
            {{"decoder-node", "--listen", address}, {"encoder-node", "--to", address}}};
  for (Arguments& command : link.commands) {
    command.insert(command.end(), {"room.yaml", "--device", "room", "--stats", "127.0.0.1:0"});
    command.insert(command.end(), options.begin(), options.end());
  }
  return link;
}

Link jacktrip(const std::string& name, const Arguments& options = {}) {
  const std::string near = std::to_string(free_port());
  const std::string far = std::to_string(free_port());
  Link link{"JackTrip, " + name,
            plain_room,
            {{"jacktrip", "-s", "-J", "far", "-B", far, "-P", near},
             {"jacktrip", "-c", "127.0.0.1", "-J", "near", "-B", near, "-P", far}},
            "near:send_1",
            "far:receive_1"};
  for (Arguments& command : link.commands) {
    command.emplace_back("--nojackportsconnect");
    command.insert(command.end(), options.begin(), options.end());
  }
  return link;
}

std::vector<Link> links() {
  const Arguments low_latency{"--site", ROOMWIRE_SOURCE_DIR "/config/low-latency.yaml"};
  return {roomwire("two microphones, defaults", plain_room),
          roomwire("two microphones, `low-latency.yaml`", plain_room, low_latency),
          roomwire("a close microphone, `low-latency.yaml`", close_room, low_latency),
          roomwire("the paper's scene, defaults", paper_scene),
          jacktrip("defaults"),
          jacktrip("`--udprt -q 2`", {"--udprt", "-q", "2"})};
}

void measure(const Link& link, std::size_t seconds) {
  const ScratchFolder folder;
  setenv("XDG_STATE_HOME", folder.path().c_str(), 1);
  Signal microphones = link.prepare(folder);
  const JackServer server({});
  const Probe probe(std::move(microphones), seconds);
  std::list<Process> programs;
  for (const Arguments& command : link.commands) programs.emplace_back(command, folder.path());
  if (!link.input.empty()) {
    eventually([&] { return run({"jack_connect", "room:play_1", link.input}).status == 0; });
    eventually([&] { return run({"jack_connect", link.output, "room:hear_1"}).status == 0; });
  }
  if (!probe.finish()) {
    for (const Process& program : programs) fmt::print(stderr, "{}", program.output());
    throw std::runtime_error("no sound came through " + link.name);
  }
  for (Process& program : programs) program.stop(SIGINT);
  std::vector<double> delays = probe.delays_ms();
  if (delays.empty()) return fmt::print("| {} | | | none |\n", link.name);
  std::ranges::sort(delays);
  fmt::print("| {} | {:.1f} | {:.1f} to {:.1f} | {} of {} |\n", link.name,
             delays[delays.size() / 2], delays.front(), delays.back(), delays.size(),
             seconds * kRate / kSegment);
}

}  // namespace
}  // namespace roomwire::test

int main(int argc, char** argv) try {
  using namespace roomwire::test;
  Arguments words(argv + 1, argv + argc);
  std::size_t seconds = 60;
  if (words.size() >= 2 && words[0] == "--seconds") {
    seconds = std::stoul(words[1]);
    words.erase(words.begin(), words.begin() + 2);
  }
  fmt::print(
      "| Link | Median delay (ms) | Range (ms) | Whole 100 ms segments |\n|---|---|---|---|\n");
  for (const Link& link : links()) {
    const auto names = [&](const std::string& word) {
      return link.name.find(word) != std::string::npos;
    };
    std::fflush(stdout);
    if (words.empty() || std::ranges::any_of(words, names)) measure(link, seconds);
  }
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
