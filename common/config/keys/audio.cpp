#include <bit>
#include <set>

#include "config/keys/areas.hpp"

namespace roomwire {
namespace {

void port_keys(Section& keys, PortSettings& port, const std::string& file_help) {
  keys.value("device", port.device,
             "The sound device's name, or a part of it, as `--list-devices` shows it.")
      .by_default("JACK if it runs, or else the system's default");
  keys.value("file", port.file, file_help);
  keys.alternatives({"device", "file"});
  keys.value("channels", port.channels,
             "For each microphone or loudspeaker in order, its channel of the device or file, "
             "counted from 1.")
      .range(1, 1024)
      .by_default("1, 2, 3 and so on");
  keys.check([&] {
    std::set<std::size_t> seen;
    for (const std::size_t channel : port.channels) {
      if (seen.insert(channel).second) continue;
      keys.fail("channels", "channel " + std::to_string(channel) + " is listed twice");
    }
  });
}

void input_keys(Section& keys, PortSettings& input) {
  port_keys(keys, input, "A sound file to play at real-time pace, in place of a device.");
  keys.value("loop", input.loop, "Whether the file starts again when it ends.");
}

void output_keys(Section& keys, PortSettings& output) {
  port_keys(keys, output, "A WAV file to write on a real-time clock, in place of a device.");
}

void audio_keys(Section& keys, AudioSettings& audio) {
  keys.section("input", audio.input, input_keys, "Where the encoder's microphones come from.");
  keys.section("output", audio.output, output_keys, "Where the decoder's loudspeaker feeds go.");
  keys.value("block", audio.block,
             "The frames that are processed at a time: a power of two. It is the period that "
             "ALSA and PipeWire are asked for. With JACK, make it the server's period; less costs "
             "CPU, and more adds latency.")
      .range(16, 4096);
  keys.value("buffer_ms", audio.buffer_ms,
             "The buffering to ask an ALSA device for. With JACK, the server decides.")
      .above(0, 2000)
      .by_default("the device's low-latency default");
  keys.value("connect", audio.connect,
             "Whether a node connects its JACK ports to the device. If false, it needs JACK or "
             "PipeWire, uses no `device`, and leaves the wiring to you.");
  keys.value("priority", audio.priority,
             "The audio thread's real-time priority (SCHED_FIFO); 0 asks for none.")
      .range(0, 99);
  keys.value("lock_memory", audio.lock_memory,
             "Whether a node that uses a device keeps its memory from being swapped out.");
  keys.check([&] {
    if (!std::has_single_bit(audio.block)) {
      keys.fail("block", "'block' must be a power of two, such as 64, 128 or 256");
    }
  });
}

}  // namespace

void declare_audio_keys(Section& keys, Settings& settings) {
  keys.section("audio", settings.audio, audio_keys, "This site's sound devices.");
}

}  // namespace roomwire
