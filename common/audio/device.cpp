#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <cmath>
#include <optional>
#include <thread>
#include <utility>

#include "audio/catalogue.hpp"
#include "audio/device_process.hpp"
#include "audio/drivers.hpp"
#include "audio/dropout_meter.hpp"
#include "dsp/limiter.hpp"
#include "dsp/reblock.hpp"
#include "files/text.hpp"
#include "realtime/audio_thread.hpp"
#include "realtime/periodic_thread.hpp"

namespace roomwire {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr auto kWatchInterval = 100ms;
/// The watchdog counts its checks and not seconds, so pausing the program does not look like a
/// stall.
constexpr int kLooksUntilStalled = 10;
constexpr int kLooksBetweenTries = 5;
/// No card under JACK has more in its buffer. ALSA's buffers vary, but it flags every xrun.
constexpr double kJackPeriods = 4;
/// If the period grows beyond what the engine was built for, its blocks are spread over this share
/// of the period, so that the workers have time between them.
constexpr double kSpread = 0.35;

void request_side(Exchange::Side& side, const PortSettings& port, const ChannelMap& map) {
  store_text(side.device, port.device);
  side.channels = map.width();
  for (std::size_t channel = 0; channel < map.width(); ++channel) {
    side.ports[channel].role = map.ports()[channel].role;
    store_text(side.ports[channel].name, map.ports()[channel].name);
  }
}

/// A sound card: an audio thread that answers the device process, and a watchdog that replaces
/// that process when its callbacks stop.
class Device final : public Driver {
 public:
  Device(AudioSettings settings, ChannelMap inputs, ChannelMap outputs, Pace pace, bool wait)
      : settings_(std::move(settings)),
        input_map_(std::move(inputs)),
        output_map_(std::move(outputs)),
        info_{.name = (input_map_.size() > 0 ? settings_.input : settings_.output).device,
              .pace = pace},
        audio_priority_(pace.priority),
        input_(input_map_.size(), Exchange::kMostFrames),
        output_(output_map_.size(), Exchange::kMostFrames),
        meter_(pace.sample_rate) {
    info_.pace.deadline = true;
    if (info_.name.empty()) info_.name = settings_.connect ? "default" : "JACK";
    try {
      connect({});
      info_.name = child_->exchange().text.data();
      // Workers that outranked a JACK server could hold it up on every core.
      if (const int host = child_->exchange().callback_priority; host > 0)
        info_.pace.priority = std::min(audio_priority_, host);
    } catch (const DeviceAbsent& absence) {
      if (!wait) throw;
      spdlog::error("waiting for the device: {}", absence.what());
      watched_ = {.running = false, .obstacle = absence.what()};
    }
    info_.pace.burst = watched_.period > pace.block ? watched_.period : 0;
    info_.input_latency = watched_.input_latency;
    info_.output_latency = watched_.output_latency;
    info_.separate_clocks = watched_.separate_clocks;
    published_ = watched_;
  }
  ~Device() override { stop(); }

  const Info& info() const override { return info_; }

  void start(Process process) override {
    reblock_.emplace(
        input_.channels(), output_.channels(), info_.pace.block,
        [this, process = std::move(process)](ConstView input, View output, std::ptrdiff_t offset) {
          const Time due = time_ + duration_of(static_cast<double>(offset), info_.pace.sample_rate);
          if (outgrown_) {
            std::this_thread::sleep_until(period_start_ + kSpread * (due - period_start_));
          }
          process(input, output, due);
        });
    if (child_) serve();
    watchdog_.start(kWatchInterval, [this] { watch(); });
  }

  void stop() override {
    watchdog_.stop();
    disconnect();
  }

  Status status() const override {
    const std::lock_guard lock(mutex_);
    Status status = published_;
    status.dropouts += meter_.dropouts();
    status.lost_seconds += meter_.lost_seconds();
    status.invalid_samples = invalid_samples_;
    status.failure = watchdog_.failure();
    return status;
  }

 private:
  void connect(const std::stop_token& cancel) {
    child_.emplace(
        [this](Exchange& request) {
          if (!client_.empty()) store_text(request.client, client_);
          request_side(request.input, settings_.input, input_map_);
          request_side(request.output, settings_.output, output_map_);
          request.sample_rate = info_.pace.sample_rate;
          request.block = info_.pace.block;
          request.buffer = settings_.buffer_ms.value_or(0) / 1000;
          request.priority = audio_priority_;
          request.connect = settings_.connect;
          request.wiring.store(wiring_);
        },
        cancel);
    const Exchange& exchange = child_->exchange();
    // Another device must never stand in for a default that has gone.
    if (settings_.input.device.empty()) settings_.input.device = exchange.input.device.data();
    if (settings_.output.device.empty()) settings_.output.device = exchange.output.device.data();
    client_ = exchange.client.data();
    if (exchange.separate_clocks && !watched_.separate_clocks) {
      spdlog::warn(
          "the input '{}' and the output '{}' are different cards; unless they share a word "
          "clock, expect drift and dropouts",
          exchange.input.device.data(), exchange.output.device.data());
    }
    read_figures(exchange);
  }

  /// The frames for which sound waits in the Reblock, if the period is less than a block.
  double gathering(std::size_t period) const {
    const std::size_t block = info_.pace.block;
    if (period >= block || input_.channels() == 0) return 0;
    return static_cast<double>(output_.channels() == 0 ? block - period : block);
  }

  void read_figures(const Exchange& exchange) {
    watched_.period = exchange.period;
    watched_.input_latency = exchange.input.latency;
    watched_.output_latency = exchange.output.latency;
    (output_.channels() == 0 ? watched_.input_latency : watched_.output_latency) +=
        gathering(watched_.period) / info_.pace.sample_rate;
    watched_.separate_clocks = exchange.separate_clocks;
    watched_.unconnected = exchange.unconnected;
  }

  void serve() {
    meter_.restart();
    heard_ = Clock::now();
    audio_thread_ =
        std::jthread([this, &exchange = child_->exchange()](const std::stop_token& end) {
          prepare_audio_thread(audio_priority_);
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
    meter_.add(exchange.time, exchange.frames, exchange.xrun,
               exchange.on_jack ? kJackPeriods * static_cast<double>(exchange.period) : HUGE_VAL);
    heard_ = time_ = exchange.time;
    period_start_ =
        time_ - duration_of(static_cast<double>(exchange.offset), info_.pace.sample_rate);
    outgrown_ = exchange.period > std::max(info_.pace.block, info_.pace.burst);
    if (output.channels() == 0) {
      time_ += duration_of(gathering(exchange.period), info_.pace.sample_rate);
    }
    input_map_.gather(exchange.captured(), input);
    invalid_samples_ += silence_invalid(input, kLargestSample);
    reblock_->process(input, output);
    output_map_.scatter(output, exchange.played());
    exchange.answered.post();
  }

  void disconnect() {
    if (audio_thread_.joinable()) {
      audio_thread_.request_stop();
      child_->exchange().called.post();
      audio_thread_.join();
    }
    if (child_) wiring_ = child_->exchange().wiring.load();
    child_.reset();
  }

  void watch() {
    if (child_) {
      check_child();
    } else if (++quiet_looks_ >= kLooksBetweenTries) {
      reopen(watchdog_.stop_token());
    }
    publish();
  }

  void publish() {
    if (outage_) watched_.lost_seconds += seconds_of(Clock::now() - *outage_);
    outage_ = outage_ && !watched_.running ? std::optional(Clock::now()) : std::nullopt;
    const std::lock_guard lock(mutex_);
    published_ = watched_;
  }

  void check_child() {
    Exchange& exchange = child_->exchange();
    quiet_looks_ = exchange.callbacks.exchange(1) > 1 ? 0 : quiet_looks_ + 1;
    if (quiet_looks_ >= kLooksUntilStalled || !child_->alive()) {
      begin_outage("it gives no sound and takes none", heard_);
      publish();  // Ending a process that hangs takes a second.
      quiet_looks_ = 0;
      return disconnect();
    }
    const std::size_t period = watched_.period;
    read_figures(exchange);
    if (watched_.period != period) {
      spdlog::info("device '{}' now has a period of {} frames", info_.name, watched_.period);
    }
    const std::string lost = exchange.lost_port.load();
    if (lost.empty()) return end_outage();
    begin_outage(fmt::format("the JACK port {} has gone", in_quotes(lost)), Clock::now());
  }

  void begin_outage(std::string obstacle, Time since) {
    watched_.obstacle = std::move(obstacle);
    if (!std::exchange(watched_.running, false)) return;
    spdlog::error(
        "device '{}' has stalled or was unplugged ({}); it will be reopened when it returns",
        info_.name, watched_.obstacle);
    ++watched_.dropouts;
    outage_ = since;
  }

  void end_outage() {
    if (std::exchange(watched_.running, true)) return;
    watched_.obstacle.clear();
    spdlog::info("device '{}' is {}", info_.name, outage_ ? "back" : "there now");
  }

  void reopen(const std::stop_token& cancel) {
    quiet_looks_ = 0;
    try {
      connect(cancel);
    } catch (const std::runtime_error& error) {
      if (!cancel.stop_requested() &&
          std::exchange(watched_.obstacle, error.what()) != error.what()) {
        spdlog::warn("still waiting for device '{}': {}", info_.name, error.what());
      }
      return;
    }
    serve();
    if (outage_) ++watched_.reopenings;
    check_child();
  }

  AudioSettings settings_;
  ChannelMap input_map_;
  ChannelMap output_map_;
  Info info_;
  int audio_priority_;

  // The audio thread's.
  Signal input_;
  Signal output_;
  std::optional<Reblock> reblock_;
  DropoutMeter meter_;
  Time time_;
  Time period_start_;
  bool outgrown_ = false;
  std::atomic<Time> heard_;
  std::atomic<std::uint64_t> invalid_samples_{0};

  // The watchdog's, once it runs.
  std::optional<DeviceProcess> child_;
  std::jthread audio_thread_;
  int quiet_looks_ = 0;
  /// What each device process hands on to the next.
  std::string client_;
  std::string wiring_;
  /// How much of an outage has been counted. Waiting for the device at the start is no outage.
  std::optional<Time> outage_;
  Status watched_;

  mutable std::mutex mutex_;
  Status published_;
  PeriodicThread watchdog_;
};

}  // namespace

std::unique_ptr<Driver> open_device(const AudioSettings& settings, const ChannelMap& inputs,
                                    const ChannelMap& outputs, Pace pace, bool wait) {
  if (std::max(inputs.width(), outputs.width()) > Exchange::kMostChannels) {
    throw InputError(
        fmt::format("no more than {} channels of a device can be used", Exchange::kMostChannels));
  }
  return std::make_unique<Device>(settings, inputs, outputs, pace, wait);
}

}  // namespace roomwire
