#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <optional>
#include <thread>
#include <utility>

#include "audio/device_process.hpp"
#include "audio/drivers.hpp"
#include "dsp/limiter.hpp"
#include "dsp/reblock.hpp"
#include "files/input_error.hpp"
#include "realtime/audio_thread.hpp"
#include "realtime/periodic_thread.hpp"

namespace roomwire {
namespace {

using namespace std::chrono_literals;

constexpr auto kWatchInterval = 200ms;
/// Counted in looks and not in time, so that a program that was paused does not blame its device.
constexpr int kLooksUntilStalled = 5;

/// A sound card: an audio thread that answers the device process, and a watchdog that replaces
/// that process when its callbacks stop.
class Device final : public Driver {
 public:
  Device(AudioSettings settings, ChannelMap inputs, ChannelMap outputs, Pace pace)
      : settings_(std::move(settings)),
        input_map_(std::move(inputs)),
        output_map_(std::move(outputs)),
        info_{.pace = pace},
        input_(input_map_.size(), Exchange::kMostFrames),
        output_(output_map_.size(), Exchange::kMostFrames) {
    connect({});
    const Exchange& exchange = child_->exchange();
    // Another device must never stand in for a default that has gone.
    if (settings_.input.device.empty()) settings_.input.device = exchange.input.device.data();
    if (settings_.output.device.empty()) settings_.output.device = exchange.output.device.data();
    const std::size_t callback = exchange.largest_callback;
    info_.name = exchange.text.data();
    info_.pace.deadline = true;
    info_.pace.burst = callback > pace.block ? callback : 0;
    if (output_.channels() == 0 && callback < pace.block)
      gathering_ = static_cast<double>(pace.block - callback);
    info_.input_latency = exchange.input.latency + gathering_ / pace.sample_rate;
    info_.output_latency = exchange.output.latency;
  }
  ~Device() override { stop(); }

  const Info& info() const override { return info_; }

  void start(Process process) override {
    reblock_.emplace(
        input_.channels(), output_.channels(), info_.pace.block,
        [this, process = std::move(process)](ConstView input, View output, std::ptrdiff_t offset) {
          process(input, output,
                  time_ + duration_of(static_cast<double>(offset) + gathering_,
                                      info_.pace.sample_rate));
        });
    serve();
    watchdog_.start(kWatchInterval,
                    [this] { child_ ? check_heartbeat() : reopen(watchdog_.stop_token()); });
  }

  void stop() override {
    watchdog_.stop();
    disconnect();
  }

  Status status() const override {
    return {.running = running_,
            .dropouts = dropouts_,
            .reopenings = reopenings_,
            .invalid_samples = invalid_samples_,
            .failure = watchdog_.failure()};
  }

 private:
  void connect(const std::stop_token& cancel) {
    child_.emplace(
        [this](Exchange& request) {
          store_text(request.input.device, settings_.input.device);
          store_text(request.output.device, settings_.output.device);
          request.input.channels = input_map_.width();
          request.output.channels = output_map_.width();
          request.sample_rate = info_.pace.sample_rate;
          request.buffer = settings_.buffer_ms.value_or(0) / 1000;
          request.priority = info_.pace.priority;
        },
        cancel);
  }

  void serve() {
    audio_thread_ =
        std::jthread([this, &exchange = child_->exchange()](const std::stop_token& end) {
          prepare_audio_thread(info_.pace);
          const FlushDenormals flush;
          exchange.serving = true;
          for (exchange.called.wait(); !end.stop_requested(); exchange.called.wait())
            answer(exchange);
          exchange.serving = false;
        });
  }

  void answer(Exchange& exchange) {
    const View input = input_.slice(0, exchange.frames);
    const View output = output_.slice(0, exchange.frames);
    time_ = exchange.time;
    input_map_.gather(exchange.captured(), input);
    invalid_samples_ += silence_invalid(input, kLargestSample);
    reblock_->process(input, output);
    output_map_.scatter(output, exchange.played());
    dropouts_ += exchange.dropouts.exchange(0);
    exchange.answered.post();
  }

  void disconnect() {
    if (audio_thread_.joinable()) {
      audio_thread_.request_stop();
      child_->exchange().called.post();
      audio_thread_.join();
    }
    child_.reset();
  }

  void check_heartbeat() {
    quiet_looks_ = child_->exchange().callbacks.exchange(1) > 1 ? 0 : quiet_looks_ + 1;
    if (quiet_looks_ < kLooksUntilStalled) return;
    spdlog::error("device '{}' has stalled or was unplugged; it will be reopened when it returns",
                  info_.name);
    running_ = false;
    quiet_looks_ = 0;
    disconnect();
  }

  void reopen(const std::stop_token& cancel) {
    try {
      connect(cancel);
    } catch (const std::runtime_error& error) {
      if (!cancel.stop_requested() && std::exchange(obstacle_, error.what()) != error.what()) {
        spdlog::warn("still waiting for device '{}': {}", info_.name, obstacle_);
      }
      return;
    }
    serve();
    obstacle_.clear();
    ++reopenings_;
    running_ = true;
    spdlog::info("device '{}' is back", info_.name);
  }

  AudioSettings settings_;
  ChannelMap input_map_;
  ChannelMap output_map_;
  Info info_;
  /// The frames for which captured sound waits until its block is full.
  double gathering_ = 0;

  // The audio thread's.
  Signal input_;
  Signal output_;
  std::optional<Reblock> reblock_;
  Time time_;

  // The watchdog's, once it runs.
  std::optional<DeviceProcess> child_;
  std::jthread audio_thread_;
  int quiet_looks_ = 0;
  std::string obstacle_;

  std::atomic<bool> running_{true};
  std::atomic<std::uint64_t> dropouts_{0};
  std::atomic<std::uint64_t> reopenings_{0};
  std::atomic<std::uint64_t> invalid_samples_{0};
  PeriodicThread watchdog_;
};

}  // namespace

std::unique_ptr<Driver> open_device(const AudioSettings& settings, const ChannelMap& inputs,
                                    const ChannelMap& outputs, Pace pace) {
  if (std::max(inputs.width(), outputs.width()) > Exchange::kMostChannels) {
    throw InputError(
        fmt::format("no more than {} channels of a device can be used", Exchange::kMostChannels));
  }
  return std::make_unique<Device>(settings, inputs, outputs, pace);
}

}  // namespace roomwire
