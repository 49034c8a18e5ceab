#include "node/audio_port.hpp"

#include <spdlog/spdlog.h>
#include <sys/mman.h>

#include <thread>
#include <utility>

namespace roomwire {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

void lock_memory() {
  // Not MCL_FUTURE: under a limit, it would make later allocations fail.
  if (mlockall(MCL_CURRENT | MCL_ONFAULT) == 0) return;
  spdlog::warn(
      "locking memory was refused, so swapping could cause dropouts; put '@audio - memlock "
      "unlimited' in /etc/security/limits.d/audio.conf, join the group 'audio' and log in again");
}

double unix_time_of(Driver::Time time) {
  const auto then = std::chrono::system_clock::now() - (Clock::now() - time);
  return std::chrono::duration<double>(then.time_since_epoch()).count();
}

}  // namespace

const Driver::Info& AudioPort::open(const Settings& settings, std::size_t channels, bool live) {
  const PortSettings& port = captures_ ? settings.audio.input : settings.audio.output;
  load_.emplace(settings.sample_rate);
  if (!live && port.device.empty() && port.file.empty()) {
    spdlog::warn("no device was checked; name one with --device");
    info_ = {.name = "the default device", .pace = {settings.audio.block, settings.sample_rate}};
  } else {
    driver_ = open_driver(settings.audio, settings.sample_rate, captures_ ? channels : 0,
                          captures_ ? 0 : channels);
    info_ = driver_->info();
  }
  return info_;
}

void AudioPort::start(Pipeline& pipeline, const AudioSettings& settings) {
  if (info_.pace.deadline && settings.lock_memory) lock_memory();
  driver_->start([this, &pipeline](ConstView input, View output, Driver::Time time) {
    const auto entered = Clock::now();
    pipeline.process(input, output, time);
    load_->add(Clock::now() - entered, info_.pace.block);
    if (frames_ == 0) first_block_ = time;
    frames_ += info_.pace.block;
  });
  for (auto waited = 0ms; frames_ == 0 && waited < 1s; ++waited) std::this_thread::sleep_for(1ms);
  if (frames_ == 0) return;
  // `room-tool play-track --start` takes this, to keep step with an input file.
  spdlog::info("audio started at Unix time {:.6f}",
               unix_time_of(first_block_) - info_.input_latency);
}

bool AudioPort::supervise() {
  const Driver::Status status = driver_->status();
  if (status.failure) std::rethrow_exception(status.failure);
  if (status.invalid_samples > 0 && !std::exchange(warned_of_invalid_, true)) {
    spdlog::warn("'{}' gives samples that are NaN or absurdly large; they are silenced",
                 info_.name);
  }
  return status.ended;
}

void AudioPort::describe(AudioStats& stats) const {
  const Driver::Status status = driver_ ? driver_->status() : Driver::Status{};
  stats = {.device = info_.name,
           .running = status.running,
           .realtime = info_.pace.priority > 0,
           .sample_rate = info_.pace.sample_rate,
           .block = info_.pace.block,
           .load = load_->read(),
           .dropouts = status.dropouts,
           .late_jobs = stats.late_jobs,
           .reopenings = status.reopenings};
}

}  // namespace roomwire
