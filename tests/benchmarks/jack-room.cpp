// Usage: jack-room MICROPHONES.wav PERIOD
// Starts a private JACK server with 64 channels, prints its name, and plays the file in a loop as
// the device "room" until standard input ends. A Unix time on standard input says when the file is
// to have begun, which keeps it in step with an encoder's tracks.
#include <fmt/core.h>

#include <atomic>
#include <iostream>

#include "files/sound_file.hpp"
#include "tests/support/jack.hpp"

int main(int argc, char** argv) try {
  using namespace roomwire;
  if (argc != 3) throw std::runtime_error("usage: jack-room MICROPHONES.wav PERIOD");
  const Sound sound = read_sound(argv[1]);
  const test::JackServer server({.channels = 64,
                                 .period = std::stoul(argv[2]),
                                 .sample_rate = static_cast<std::size_t>(sound.sample_rate)});
  // When each of the latest cycles ran. The server loses time at xruns, so no sum would tell.
  std::vector<std::atomic<double>> times(1 << 16);
  std::atomic<std::size_t> cycles = 0;
  std::atomic<std::size_t> first_cycle = 0;
  const auto play = [&](ConstView /*heard*/, View played, std::size_t /*frame*/) {
    const std::chrono::duration<double> now = std::chrono::system_clock::now().time_since_epoch();
    times[cycles % times.size()] = now.count();
    std::size_t position = (cycles++ - first_cycle) * played.frames();
    for (std::size_t done = 0; done < played.frames();) {
      position %= sound.signal.frames();
      const std::size_t count = std::min(played.frames() - done, sound.signal.frames() - position);
      copy(sound.signal.slice(position, count), played.slice(done, count));
      position += count;
      done += count;
    }
  };
  const test::JackClient room("room", 0, sound.signal.channels(), play);
  std::cout << std::getenv("JACK_DEFAULT_SERVER") << std::endl;
  for (double start = 0; std::cin >> start;) {
    std::size_t cycle = std::max<std::size_t>(cycles, 1) - 1;
    const std::size_t oldest = cycle - std::min(cycle, times.size() / 2);
    while (cycle > oldest && times[cycle % times.size()] > start) --cycle;
    first_cycle = cycle;
  }
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
