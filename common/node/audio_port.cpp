#include "node/audio_port.hpp"

#include <spdlog/spdlog.h>

#include <utility>

namespace roomwire {
namespace {

using Clock = std::chrono::steady_clock;

double unix_time_of(Driver::Time time) {
  const auto then = std::chrono::system_clock::now() - (Clock::now() - time);
  return std::chrono::duration<double>(then.time_since_epoch()).count();
}

}  // namespace

const Driver::Info& AudioPort::open(const Settings& settings, const AudioLayout& layout,
                                    bool live) {
  AudioSettings audio = settings.audio;
  if (!layout.microphone_channels.empty()) audio.input.channels = layout.microphone_channels;
  // An encoder's stems leave by the card that its microphones come in by, unless another is named.
  if (layout.inputs.count > 0 && audio.output.device.empty())
    audio.output.device = audio.input.device;
  if (layout.outputs.count > 0 && audio.input.device.empty())
    audio.input.device = audio.output.device;
  const PortSettings& port = layout.inputs.count > 0 ? audio.input : audio.output;
  load_.emplace(settings.sample_rate);
  if (!live && port.device.empty() && port.file.empty()) {
    spdlog::warn("no device was checked; name one with --device");
    info_ = {.name = "the default device", .pace = {settings.audio.block, settings.sample_rate}};
  } else {
    driver_ = open_driver(audio, {.sample_rate = settings.sample_rate,
                                  .inputs = layout.inputs,
                                  .outputs = layout.outputs,
                                  .wait_for_device = live});
    info_ = driver_->info();
  }
  latency_.input = info_.input_latency;
  latency_.output = info_.output_latency;
  opened_ = true;
  return info_;
}

void AudioPort::start(Pipeline& pipeline, const AudioSettings& settings) {
  if (info_.pace.deadline && settings.lock_memory) memory_.emplace().renew();
  driver_->start([this, &pipeline](ConstView input, View output, Driver::Time time) {
    const auto entered = Clock::now();
    pipeline.process(input, output, time);
    load_->add(Clock::now() - entered, info_.pace.block);
    if (frames_ == 0) first_block_ = time;
    frames_ += info_.pace.block;
  });
}

bool AudioPort::supervise() {
  if (memory_) memory_->renew();
  const Driver::Status status = driver_->status();
  if (status.failure) std::rethrow_exception(status.failure);
  latency_.input = status.input_latency;
  latency_.output = status.output_latency;
  if (frames_ > 0 && !std::exchange(logged_start_, true)) {
    // `room-tool play-track --start` takes this, to keep step with an input file.
    spdlog::info("audio started at Unix time {:.6f}",
                 unix_time_of(first_block_) - status.input_latency);
  }
  if (status.invalid_samples > 0 && !std::exchange(warned_of_invalid_, true)) {
    spdlog::warn("'{}' gives samples that are NaN or absurdly large; they are silenced",
                 info_.name);
  }
  return status.ended;
}

void AudioPort::describe(AudioStats& stats) const {
  if (!opened_) return;
  const Driver::Status status = driver_ ? driver_->status() : Driver::Status{};
  stats = {.device = info_.name,
           .running = status.running,
           .realtime = info_.pace.priority > 0,
           .sample_rate = info_.pace.sample_rate,
           .block = info_.pace.block,
           .load = load_->read(),
           .dropouts = status.dropouts,
           .late_jobs = stats.late_jobs,
           .reopenings = status.reopenings,
           .obstacle = status.obstacle,
           .unconnected = status.unconnected,
           .lost_seconds = status.lost_seconds,
           .period = status.period,
           .period_outgrown = status.period > std::max(info_.pace.block, info_.pace.burst),
           .input_latency_ms = 1000 * status.input_latency,
           .output_latency_ms = 1000 * status.output_latency,
           .separate_clocks = status.separate_clocks};
}

}  // namespace roomwire
