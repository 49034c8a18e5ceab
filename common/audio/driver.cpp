#include "audio/driver.hpp"

#include <pthread.h>
#include <spdlog/spdlog.h>

#include <thread>

#include "audio/drivers.hpp"
#include "realtime/audio_thread.hpp"

namespace roomwire {
namespace {

/// The priority that this process's threads can have: the one wanted, or 0.
int granted_priority(int wanted) {
  bool granted = false;
  if (wanted > 0) std::thread([&] { granted = request_realtime_priority(wanted); }).join();
  return granted ? wanted : 0;
}

}  // namespace

void prepare_audio_thread(int priority) {
  pthread_setname_np(pthread_self(), "audio");
  if (priority > 0) request_realtime_priority(priority);
}

std::unique_ptr<Driver> open_driver(const AudioSettings& settings, const DriverRequest& request) {
  const ChannelMap inputs(settings.input, request.inputs, "audio.input");
  const ChannelMap outputs(settings.output, request.outputs, "audio.output");
  const bool reads = inputs.size() > 0 && !settings.input.file.empty();
  const bool writes = outputs.size() > 0 && !settings.output.file.empty();
  const ChannelMap captured = reads ? ChannelMap() : inputs;
  const ChannelMap played = writes ? ChannelMap() : outputs;
  const Pace pace{.block = settings.block,
                  .sample_rate = request.sample_rate,
                  .priority = granted_priority(settings.priority)};

  auto driver = captured.size() + played.size() == 0
                    ? open_metronome(pace)
                    : open_device(settings, captured, played, pace, request.wait_for_device);
  if (reads) driver = with_input_file(std::move(driver), settings.input, inputs);
  if (writes) driver = with_output_file(std::move(driver), settings.output.file, outputs);
  if (driver->info().pace.deadline && pace.priority < settings.priority) {
    spdlog::warn(
        "real-time priority {0} was refused, so expect dropouts under load; put "
        "'@audio - rtprio 95' in /etc/security/limits.d/audio.conf, join the group 'audio' and "
        "log in again",
        settings.priority);
  }
  return driver;
}

std::unique_ptr<Driver> open_driver(const AudioSettings& settings, double sample_rate,
                                    std::size_t inputs, std::size_t outputs) {
  return open_driver(settings,
                     {.sample_rate = sample_rate, .inputs = {inputs}, .outputs = {outputs}});
}

}  // namespace roomwire
