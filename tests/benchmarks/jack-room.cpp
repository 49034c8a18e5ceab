// Usage: jack-room MICROPHONES.wav PERIOD
// Starts a private JACK server with 64 channels, prints its name, and plays the file in a loop as
// the device "room" until standard input ends. A Unix time on standard input says when the file is
// to have begun, which keeps it in step with an encoder's tracks.
#include <fmt/core.h>

#include <atomic>
#include <cmath>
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
  std::atomic<double> began = 0;
  std::size_t position = 0;
  const auto play = [&](ConstView /*heard*/, View played, std::size_t /*frame*/) {
    if (const double start = began.exchange(0); start > 0) {
      const std::chrono::duration<double> now = std::chrono::system_clock::now().time_since_epoch();
      const double periods = (now.count() - start) * sound.sample_rate / played.frames();
      position = static_cast<std::size_t>(std::max(0.0, std::round(periods))) * played.frames();
    }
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
  for (double start = 0; std::cin >> start;) began = start;
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
