#include "audio/alsa_route.hpp"

#include <alsa/asoundlib.h>

namespace roomwire {
namespace {

/// What `aplay --verbose` prints of it.
std::string description_of(const std::string& device, Direction direction) {
  snd_pcm_t* pcm = nullptr;
  const auto stream =
      direction == Direction::kInput ? SND_PCM_STREAM_CAPTURE : SND_PCM_STREAM_PLAYBACK;
  if (snd_pcm_open(&pcm, device.c_str(), stream, SND_PCM_NONBLOCK) != 0) return {};
  std::string description;
  if (snd_output_t* output = nullptr; snd_output_buffer_open(&output) == 0) {
    snd_pcm_dump(pcm, output);
    char* text = nullptr;
    const std::size_t length = snd_output_buffer_string(output, &text);
    description.assign(text, length);
    snd_output_close(output);
  }
  snd_pcm_close(pcm);
  return description;
}

std::string number_after(const std::string& text, std::string_view label) {
  const std::size_t found = text.rfind(label);
  if (found == std::string::npos) return {};
  const std::size_t start = found + label.size();
  return text.substr(start, text.find_first_not_of("0123456789", start) - start);
}

}  // namespace

AlsaRoute trace_alsa_device(const std::string& device, Direction direction) {
  // A card is listed as "MADIface: USB Audio (hw:1,0)", and a plugin by its name in ALSA.
  if (std::string card = number_after(device, "hw:"); !card.empty()) return {.clock = card};
  const std::string description = description_of(device, direction);
  for (const std::string server : {"PipeWire", "PulseAudio"}) {
    if (description.find("ALSA <-> " + server) != std::string::npos) return {server, server};
  }
  const std::string card = number_after(description, "Hardware PCM card ");
  return {.clock = card.empty() ? device : card};
}

}  // namespace roomwire
