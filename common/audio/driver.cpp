#include "audio/driver.hpp"

#include <fmt/core.h>
#include <pthread.h>
#include <spdlog/spdlog.h>

#include <numeric>
#include <thread>

#include "audio/drivers.hpp"
#include "files/input_error.hpp"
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

ChannelMap::ChannelMap(const PortSettings& port, std::size_t count, std::string_view key)
    : channels_(count) {
  std::iota(channels_.begin(), channels_.end(), 0);
  if (count == 0 || port.channels.empty()) return;
  if (port.channels.size() != count) {
    throw InputError(
        fmt::format("{}.channels lists {} channels, but the room needs {}; list one "
                    "for each, in order",
                    key, port.channels.size(), count));
  }
  std::ranges::transform(port.channels, channels_.begin(), [](std::size_t c) { return c - 1; });
}

std::size_t ChannelMap::width() const {
  return channels_.empty() ? 0 : std::ranges::max(channels_) + 1;
}

void ChannelMap::gather(ConstView wide, View mapped) const {
  for (std::size_t i = 0; i < size(); ++i) std::ranges::copy(wide[channels_[i]], mapped[i].begin());
}

void ChannelMap::scatter(ConstView mapped, View wide) const {
  silence(wide);
  for (std::size_t i = 0; i < size(); ++i) std::ranges::copy(mapped[i], wide[channels_[i]].begin());
}

void prepare_audio_thread(const Pace& pace) {
  pthread_setname_np(pthread_self(), "audio");
  if (pace.priority > 0) request_realtime_priority(pace.priority);
}

std::unique_ptr<Driver> open_driver(const AudioSettings& settings, double sample_rate,
                                    std::size_t inputs, std::size_t outputs) {
  const ChannelMap input_map(settings.input, inputs, "audio.input");
  const ChannelMap output_map(settings.output, outputs, "audio.output");
  const Pace pace{.block = settings.block,
                  .sample_rate = sample_rate,
                  .priority = granted_priority(settings.priority)};
  if (outputs == 0 && !settings.input.file.empty()) {
    return open_input_file(settings.input, input_map, pace);
  }
  if (inputs == 0 && !settings.output.file.empty()) {
    return open_output_file(settings.output.file, output_map, pace);
  }
  auto device = open_device(settings, input_map, output_map, pace);
  if (pace.priority < settings.priority) {
    spdlog::warn(
        "real-time priority {0} was refused, so expect dropouts under load; put "
        "'@audio - rtprio 95' in /etc/security/limits.d/audio.conf, join the group 'audio' and "
        "log in again",
        settings.priority);
  }
  return device;
}

}  // namespace roomwire
