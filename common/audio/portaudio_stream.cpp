#include "audio/portaudio_stream.hpp"

#include <fmt/core.h>
#include <pa_jack.h>
#include <pa_linux_alsa.h>
#include <portaudio.h>

#include <cmath>
#include <optional>

#include "audio/drivers.hpp"
#include "realtime/audio_thread.hpp"

namespace roomwire {
namespace {

using namespace std::chrono_literals;
using Parameters = std::optional<PaStreamParameters>;

constexpr std::size_t kLongestJackCallback = 1024;
constexpr PaSampleFormat kFormat = paFloat32 | paNonInterleaved;

bool is_on(const PaDeviceInfo& device, PaHostApiTypeId host) {
  return Pa_GetHostApiInfo(device.hostApi)->type == host;
}

Parameters parameters(PaHostApiTypeId host, const std::string& name, std::size_t channels) {
  if (channels == 0) return std::nullopt;
  for (PaDeviceIndex index = 0; index < Pa_GetDeviceCount(); ++index) {
    const PaDeviceInfo& device = *Pa_GetDeviceInfo(index);
    if (device.name != name || !is_on(device, host)) continue;
    return PaStreamParameters{index, static_cast<int>(channels), kFormat};
  }
  throw DeviceAbsent("the sound system went away while it was being opened; start it again");
}

/// Takes the least even number of channels that will do. Given an odd number on a card that has no
/// such mode, PortAudio plays the last channel twice; and HDMI has only 2, 4, 6 and 8, if that.
void widen(PaStreamParameters& side, Direction direction, double sample_rate) {
  const PaDeviceInfo& device = *Pa_GetDeviceInfo(side.device);
  const bool captures = direction == Direction::kInput;
  const int most = captures ? device.maxInputChannels : device.maxOutputChannels;
  PaStreamParameters wider = side;
  wider.channelCount = std::min(most, side.channelCount + side.channelCount % 2);
  side = wider;
  for (; wider.channelCount <= most; wider.channelCount += 2) {
    if (Pa_IsFormatSupported(captures ? &wider : nullptr, captures ? nullptr : &wider,
                             sample_rate) != paFormatIsSupported) {
      continue;
    }
    side = wider;
    return;
  }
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

}  // namespace

/// What needs PortAudio's types.
struct PortAudioStream::Host {
  static int on_audio(const void* input, void* output, unsigned long frames,
                      const PaStreamCallbackTimeInfo* times, PaStreamCallbackFlags flags,
                      void* user) {
    PortAudioStream& self = *static_cast<PortAudioStream*>(user);
    Exchange& exchange = self.exchange_;
    self.note_period(times->currentTime, frames, times->currentTime - times->inputBufferAdcTime,
                     times->outputBufferDacTime - times->currentTime);
    if (exchange.callbacks++ == 0) {
      // JACK may have given this thread a priority already; ALSA never has.
      if (exchange.priority > 0 && realtime_priority() == 0)
        request_realtime_priority(exchange.priority);
      exchange.callback_priority = realtime_priority();
    }
    exchange.xrun = flags != 0;
    self.exchange_frames(static_cast<const float* const*>(input), static_cast<float**>(output),
                         frames);
    return paContinue;
  }

  static void start(PortAudioStream& self, const Parameters& input, const Parameters& output,
                    unsigned long frames) {
    const double rate = self.exchange_.sample_rate;
    const std::string name = fmt::format("device '{}'", self.exchange_.text.data());
    self.opened_outputs_ = output ? static_cast<std::size_t>(output->channelCount) : 0;
    PaError error =
        Pa_OpenStream(&self.stream_, input ? &*input : nullptr, output ? &*output : nullptr, rate,
                      frames, paNoFlag, on_audio, &self);
    // ALSA settles for a rate that is 1% off.
    if (error == paInvalidSampleRate ||
        (error == paNoError && std::abs(Pa_GetStreamInfo(self.stream_)->sampleRate - rate) > 1)) {
      throw InputError(fmt::format(
          "{} cannot run at the room's sample rate of {} Hz (its own is {} Hz); set it to that "
          "rate",
          name, rate, Pa_GetDeviceInfo((input ? input : output)->device)->defaultSampleRate));
    }
    if (error == paInvalidChannelCount) {
      throw InputError(fmt::format(
          "{} has no mode with that many channels; choose another from --list-devices", name));
    }
    if (error == paNoError) error = Pa_StartStream(self.stream_);
    if (error == paNoError) return;
    throw DeviceAbsent(fmt::format("{} cannot be opened ({}); close any program that is using it",
                                   name, Pa_GetErrorText(error)));
  }
};

PortAudioStream::PortAudioStream(Exchange& exchange) : exchange_(exchange) {
  PaJack_SetClientName(exchange.client.data());
  if (const PaError error = Pa_Initialize(); error != paNoError) {
    throw DeviceAbsent(fmt::format("the sound system cannot be used ({})", Pa_GetErrorText(error)));
  }
}

PortAudioStream::~PortAudioStream() {
  Pa_Terminate();
}

Catalogue PortAudioStream::alsa_devices() const {
  Catalogue devices;
  for (PaDeviceIndex index = 0; index < Pa_GetDeviceCount(); ++index) {
    const PaDeviceInfo& device = *Pa_GetDeviceInfo(index);
    if (!is_on(device, paALSA)) continue;
    const PaHostApiInfo& host = *Pa_GetHostApiInfo(device.hostApi);
    devices.push_back({.name = device.name,
                       .host = "ALSA",
                       .inputs = static_cast<std::size_t>(device.maxInputChannels),
                       .outputs = static_cast<std::size_t>(device.maxOutputChannels),
                       .sample_rate = device.defaultSampleRate,
                       .default_input = index == host.defaultInputDevice,
                       .default_output = index == host.defaultOutputDevice});
  }
  return devices;
}

void PortAudioStream::open_alsa(const std::string& input, const std::string& output) {
  Parameters in = parameters(paALSA, input, exchange_.input.channels);
  Parameters out = parameters(paALSA, output, exchange_.output.channels);
  const PaDeviceInfo& device = *Pa_GetDeviceInfo((out ? out : in)->device);
  const double usual = out ? device.defaultLowOutputLatency : device.defaultLowInputLatency;
  // PortAudio makes a buffer of the latency and one block, and divides it into so many periods.
  const double block = static_cast<double>(exchange_.block) / exchange_.sample_rate;
  const double blocks =
      std::max(1.0, std::round((exchange_.buffer > 0 ? exchange_.buffer : usual) / block));
  PaAlsa_SetNumPeriods(static_cast<int>(blocks) + 1);
  const double latency = blocks * block + 0.5 / exchange_.sample_rate;
  if (in) {
    in->suggestedLatency = latency;
    widen(*in, Direction::kInput, exchange_.sample_rate);
  }
  if (out) {
    out->suggestedLatency = latency;
    widen(*out, Direction::kOutput, exchange_.sample_rate);
  }
  Host::start(*this, in, out, exchange_.block);

  exchange_.output.latency = out ? Pa_GetStreamInfo(stream_)->outputLatency : 0;
}

void PortAudioStream::open_jack(const std::string& client, const JackGraph& graph) {
  graph_ = &graph;
  exchange_.on_jack = true;
  Host::start(*this, parameters(paJACK, client, exchange_.input.channels),
              parameters(paJACK, client, exchange_.output.channels), paFramesPerBufferUnspecified);
}

bool PortAudioStream::active() const {
  return Pa_IsStreamActive(stream_) == 1;
}

/// The stream's own figure for the input is its whole buffer, though capture waits for one period.
void PortAudioStream::report_latencies() {
  const int count = delays_.count.exchange(0);
  if (count == 0) return;
  const double input = delays_.input.exchange(0) / count;
  const double output = delays_.output.exchange(0) / count;
  const double period = static_cast<double>(exchange_.period) / exchange_.sample_rate;
  if (exchange_.input.channels > 0) exchange_.input.latency = std::max(input, period);
  if (exchange_.output.channels > 0 && output > 0) exchange_.output.latency = output;
}

/// A period may come as several callbacks. With ALSA these are blocks, all with the same time, from
/// a card that cannot have a period of one. With JACK, PortAudio cuts periods at 1024 frames.
bool PortAudioStream::continues_period(double host_time, Driver::Time now) const {
  if (graph_ == nullptr) return host_time > 0 && host_time == host_time_;
  return period_frames_ >= kLongestJackCallback && period_frames_ < graph_->period() &&
         now - returned_ < 5ms;
}

void PortAudioStream::note_period(double host_time, std::size_t frames, double input_delay,
                                  double output_delay) {
  const auto now = std::chrono::steady_clock::now();
  if (!continues_period(host_time, now)) period_frames_ = 0;
  if (graph_ == nullptr) {
    exchange_.period = std::max(exchange_.period.load(), period_frames_ + frames);
  } else {
    exchange_.period = frames < kLongestJackCallback ? frames : std::max(frames, graph_->period());
  }
  if (period_frames_ > 0) return;
  period_start_ = now;
  host_time_ = host_time;
  delays_.input += input_delay;
  delays_.output += output_delay;
  ++delays_.count;
}

void PortAudioStream::exchange_frames(const float* const* input, float* const* output,
                                      std::size_t frames) {
  Exchange& exchange = exchange_;
  for (std::size_t done = 0; done < frames; done += exchange.frames) {
    exchange.frames = std::min(Exchange::kMostFrames, frames - done);
    exchange.offset = period_frames_;
    exchange.time =
        period_start_ + duration_of(static_cast<double>(period_frames_), exchange.sample_rate);
    for (std::size_t channel = 0; channel < exchange.input.channels; ++channel) {
      std::copy_n(input[channel] + done, exchange.frames, exchange.captured()[channel].begin());
    }
    if (!call_parent(exchange)) silence(exchange.played());
    for (std::size_t channel = 0; channel < exchange.output.channels; ++channel) {
      std::ranges::copy(exchange.played()[channel], output[channel] + done);
    }
    exchange.xrun = false;
    period_frames_ += exchange.frames;
  }
  for (std::size_t channel = exchange.output.channels; channel < opened_outputs_; ++channel) {
    std::fill_n(output[channel], frames, 0.0F);
  }
  returned_ = std::chrono::steady_clock::now();
}

}  // namespace roomwire
