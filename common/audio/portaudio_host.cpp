// What runs inside a device process: the only code that calls PortAudio.

#include <fmt/core.h>
#include <pa_jack.h>
#include <poll.h>
#include <portaudio.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <cmath>
#include <optional>

#include "audio/catalogue.hpp"
#include "audio/drivers.hpp"
#include "audio/exchange.hpp"
#include "files/input_error.hpp"
#include "realtime/audio_thread.hpp"

namespace roomwire {
namespace {

using namespace std::chrono_literals;

/// Enough to see the size of a host's callbacks.
constexpr std::uint64_t kFirstCallbacks = 4;
/// Alarms end a process that hangs when its parent is no longer there to do so.
constexpr unsigned kLongestOpeningS = 30;
constexpr unsigned kLongestClosingS = 2;

bool is_jack(const PaDeviceInfo& device) {
  return Pa_GetHostApiInfo(device.hostApi)->type == paJACK;
}

Catalogue catalogue() {
  // Whoever runs a JACK server means to use it, and it holds the sound card anyway.
  const PaHostApiIndex jack = Pa_HostApiTypeIdToHostApiIndex(paJACK);
  const PaHostApiInfo* preferred = Pa_GetHostApiInfo(jack >= 0 ? jack : Pa_GetDefaultHostApi());
  Catalogue devices;
  for (PaDeviceIndex index = 0; index < Pa_GetDeviceCount(); ++index) {
    const PaDeviceInfo& device = *Pa_GetDeviceInfo(index);
    devices.push_back({.name = device.name,
                       .host = is_jack(device) ? "JACK" : Pa_GetHostApiInfo(device.hostApi)->name,
                       .inputs = static_cast<std::size_t>(device.maxInputChannels),
                       .outputs = static_cast<std::size_t>(device.maxOutputChannels),
                       .sample_rate = device.defaultSampleRate,
                       .default_input = index == preferred->defaultInputDevice,
                       .default_output = index == preferred->defaultOutputDevice});
  }
  return devices;
}

std::optional<PaStreamParameters> choose(Exchange::Side& side, Direction direction, double buffer) {
  if (side.channels == 0) return std::nullopt;
  const Catalogue devices = catalogue();
  const std::size_t index = choose_device(devices, side.device.data(), direction, side.channels);
  store_text(side.device, devices[index].label());
  const PaDeviceInfo& device = *Pa_GetDeviceInfo(static_cast<PaDeviceIndex>(index));
  side.latency = direction == Direction::kInput ? device.defaultLowInputLatency
                                                : device.defaultLowOutputLatency;
  return PaStreamParameters{.device = static_cast<PaDeviceIndex>(index),
                            .channelCount = static_cast<int>(side.channels),
                            .sampleFormat = paFloat32 | paNonInterleaved,
                            .suggestedLatency = buffer > 0 ? buffer : side.latency};
}

/// Has the parent process the frames in the exchange. False if it is not listening.
bool call_parent(Exchange& exchange) {
  if (!exchange.serving) return false;
  exchange.called.post();
  while (!exchange.answered.wait_for(20ms)) {
    if (!exchange.serving) return false;
  }
  return true;
}

int on_audio(const void* input, void* output, unsigned long frames,
             const PaStreamCallbackTimeInfo* /*times*/, PaStreamCallbackFlags flags, void* user) {
  const auto now = std::chrono::steady_clock::now();
  Exchange& exchange = *static_cast<Exchange*>(user);
  // JACK may have given this thread a priority already; ALSA never has.
  if (exchange.callbacks++ == 0 && exchange.priority > 0 && sched_getscheduler(0) == SCHED_OTHER) {
    request_realtime_priority(exchange.priority);
  }
  if (frames > exchange.largest_callback) exchange.largest_callback = frames;
  if (flags != 0 && exchange.serving) ++exchange.dropouts;

  for (std::size_t done = 0; done < frames; done += exchange.frames) {
    exchange.frames = std::min(Exchange::kMostFrames, frames - done);
    exchange.time = now + duration_of(static_cast<double>(done), exchange.sample_rate);
    for (std::size_t channel = 0; channel < exchange.input.channels; ++channel) {
      std::copy_n(static_cast<const float* const*>(input)[channel] + done, exchange.frames,
                  exchange.captured()[channel].begin());
    }
    if (!call_parent(exchange)) silence(exchange.played());
    for (std::size_t channel = 0; channel < exchange.output.channels; ++channel) {
      std::ranges::copy(exchange.played()[channel], static_cast<float**>(output)[channel] + done);
    }
  }
  return paContinue;
}

PaStream* open_stream(Exchange& exchange) {
  const auto input = choose(exchange.input, Direction::kInput, exchange.buffer);
  const auto output = choose(exchange.output, Direction::kOutput, exchange.buffer);
  const PaDeviceInfo& device = *Pa_GetDeviceInfo((input ? input : output)->device);
  store_text(exchange.text, (input ? exchange.input : exchange.output).device.data());
  const std::string name = fmt::format("device '{}'", exchange.text.data());

  PaStream* stream = nullptr;
  PaError error = Pa_OpenStream(&stream, input ? &*input : nullptr, output ? &*output : nullptr,
                                exchange.sample_rate, paFramesPerBufferUnspecified, paNoFlag,
                                on_audio, &exchange);
  // ALSA settles for a rate that is 1% off.
  if (error == paInvalidSampleRate ||
      (error == paNoError &&
       std::abs(Pa_GetStreamInfo(stream)->sampleRate - exchange.sample_rate) > 1)) {
    throw InputError(fmt::format(
        "{} cannot run at the room's sample rate of {} Hz (its own is {} Hz); set it to that rate",
        name, exchange.sample_rate, device.defaultSampleRate));
  }
  if (error == paNoError) error = Pa_StartStream(stream);
  if (error != paNoError) {
    throw InputError(fmt::format("{} cannot be opened ({}); close any program that is using it",
                                 name, Pa_GetErrorText(error)));
  }
  // For JACK, a stream's own figure leaves out a period, and wraps if there is none to leave out.
  if (!is_jack(device)) {
    exchange.input.latency = Pa_GetStreamInfo(stream)->inputLatency;
    exchange.output.latency = Pa_GetStreamInfo(stream)->outputLatency;
  }
  return stream;
}

bool parent_has_left() {
  pollfd lifeline{.fd = STDIN_FILENO, .events = POLLIN};
  return poll(&lifeline, 1, 20) > 0;
}

void serve(Exchange& exchange) {
  alarm(kLongestOpeningS);
  PaJack_SetClientName(exchange.client.data());
  if (const PaError error = Pa_Initialize(); error != paNoError) {
    throw InputError(fmt::format("the sound system cannot be used ({})", Pa_GetErrorText(error)));
  }
  if (exchange.input.channels + exchange.output.channels == 0) {
    store_text(exchange.text, device_table(catalogue()));
    exchange.outcome = Exchange::Outcome::kDone;
    return;
  }
  PaStream* stream = open_stream(exchange);
  alarm(0);
  if (exchange.priority > 0) mlockall(MCL_CURRENT | MCL_ONFAULT);
  while (!parent_has_left()) {
    if (Pa_IsStreamActive(stream) != 1) _exit(1);  // Closing a dead stream hangs or aborts.
    if (exchange.callbacks >= kFirstCallbacks) exchange.outcome = Exchange::Outcome::kDone;
  }
  exchange.serving = false;
}

/// Runs before main() in every program that uses this library, so none needs a second executable.
[[gnu::constructor]] void become_device_process_if_asked() {
  if (std::string_view(program_invocation_name) != device_process_name()) return;
  void* memory =
      mmap(nullptr, sizeof(Exchange), PROT_READ | PROT_WRITE, MAP_SHARED, Exchange::kDescriptor, 0);
  if (memory == MAP_FAILED) _exit(1);
  prctl(PR_SET_NAME, device_process_name());
  Exchange& exchange = *static_cast<Exchange*>(memory);
  try {
    serve(exchange);
  } catch (const InputError& error) {
    store_text(exchange.text, error.what());
    exchange.outcome = Exchange::Outcome::kRefused;
  }
  alarm(kLongestClosingS);
  Pa_Terminate();
  _exit(0);
}

}  // namespace

const char* device_process_name() {
  return "roomwire-device";
}

}  // namespace roomwire
