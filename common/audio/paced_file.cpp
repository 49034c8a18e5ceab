#include <fmt/core.h>

#include <optional>

#include "audio/drivers.hpp"
#include "dsp/limiter.hpp"
#include "files/input_error.hpp"
#include "files/sound_file.hpp"
#include "realtime/audio_thread.hpp"
#include "realtime/periodic_thread.hpp"
#include "realtime/spsc_queue.hpp"

namespace roomwire {
namespace {

using namespace std::chrono_literals;

constexpr auto kDiskInterval = 50ms;
constexpr std::size_t kChunkFrames = 4096;
constexpr double kQueueSeconds = 2;
/// A clock that is further behind than this starts afresh, as a sound card does after a dropout.
constexpr auto kLongestCatchUp = 500ms;

std::size_t queue_blocks(const Pace& pace) {
  return 2 + static_cast<std::size_t>(kQueueSeconds * pace.sample_rate) / pace.block;
}

/// An audio thread that ticks once for each block, in step with the monotonic clock.
class Metronome {
 public:
  /// `tick` returns false to be called again in a moment: a file can wait for a slow disk.
  void start(const Pace& pace, std::function<bool(Driver::Time)> tick) {
    thread_ = std::jthread([this, pace, tick = std::move(tick)](const std::stop_token& end) {
      prepare_audio_thread(pace);
      const FlushDenormals flush;
      Driver::Time origin = std::chrono::steady_clock::now();
      for (double frames = 0; !end.stop_requested();) {
        const Driver::Time due = origin + duration_of(frames, pace.sample_rate);
        std::this_thread::sleep_until(due);
        if (const auto late = std::chrono::steady_clock::now() - due; late > kLongestCatchUp) {
          origin += late;
          ++dropouts_;
        } else if (tick(due)) {
          frames += static_cast<double>(pace.block);
        } else {
          std::this_thread::sleep_for(1ms);
        }
      }
    });
  }
  void stop() { thread_ = {}; }
  std::uint64_t dropouts() const { return dropouts_; }

 private:
  std::atomic<std::uint64_t> dropouts_{0};
  std::jthread thread_;
};

class InputFile final : public Driver {
 public:
  /// Like a sound card, it hands over a block only once the last frame of it has sounded.
  InputFile(const PortSettings& port, ChannelMap map, Pace pace)
      : info_{.name = port.file.string(),
              .pace = pace,
              .input_latency = static_cast<double>(pace.block) / pace.sample_rate},
        map_(std::move(map)),
        reader_(port.file),
        loops_(port.loop),
        frames_(reader_.frames()),
        wide_(reader_.channels(), pace.block),
        queue_(queue_blocks(pace), Signal(map_.size(), pace.block)) {}

  const Info& info() const override { return info_; }

  void start(Process process) override {
    read_ahead();
    disk_.start(kDiskInterval, [this] { read_ahead(); });
    metronome_.start(info_.pace, [this, process = std::move(process)](Time time) {
      Signal* block = queue_.front();
      if (block == nullptr) return false;
      process(*block, View(nullptr, 0, block->frames(), 0), time);
      queue_.pop();
      played_ += info_.pace.block;
      return true;
    });
  }

  void stop() override { metronome_.stop(); }

  Status status() const override {
    return {.ended = !loops_ && played_ >= frames_,
            .dropouts = metronome_.dropouts(),
            .invalid_samples = invalid_samples_,
            .failure = disk_.failure()};
  }

 private:
  void read_ahead() {
    while (Signal* block = queue_.vacancy()) {
      for (std::size_t got = reader_.read(wide_); loops_ && got < wide_.frames();) {
        reader_ = SoundReader(info_.name);
        got += reader_.read(wide_.slice(got, wide_.frames() - got));
      }
      map_.gather(wide_, *block);
      invalid_samples_ += silence_invalid(*block, kLargestSample);
      queue_.push();
    }
  }

  Info info_;
  ChannelMap map_;
  SoundReader reader_;
  bool loops_;
  std::size_t frames_;
  Signal wide_;
  SpscQueue<Signal> queue_;
  std::atomic<std::size_t> played_{0};
  std::atomic<std::uint64_t> invalid_samples_{0};
  PeriodicThread disk_;
  Metronome metronome_;
};

class OutputFile final : public Driver {
 public:
  OutputFile(const std::filesystem::path& file, ChannelMap map, Pace pace)
      : info_{.name = file.string(), .pace = pace},
        map_(std::move(map)),
        chunk_(map_.width(), std::max(kChunkFrames, pace.block)),
        queue_(queue_blocks(pace), Signal(map_.size(), pace.block)) {
    const AtomicFile trial(file);  // Fails now if it cannot be written, and leaves nothing.
  }

  const Info& info() const override { return info_; }

  void start(Process process) override {
    writer_.emplace(info_.name, map_.width(), info_.pace.sample_rate, SoundWriter::Mode::kGrowing);
    disk_.start(kDiskInterval, [this] { write_behind(); });
    metronome_.start(info_.pace, [this, process = std::move(process)](Time time) {
      Signal* block = queue_.vacancy();
      if (block == nullptr) return false;
      process(ConstView(nullptr, 0, block->frames(), 0), *block, time);
      queue_.push();
      return true;
    });
  }

  void stop() override {
    metronome_.stop();
    if (!disk_.stop()) return;
    if (disk_.failure()) std::rethrow_exception(disk_.failure());
    write_behind();
    writer_->finish();
  }

  Status status() const override {
    return {.dropouts = metronome_.dropouts(), .failure = disk_.failure()};
  }

 private:
  void write_behind() {
    const std::size_t block = info_.pace.block;
    while (queue_.size() > 0) {
      std::size_t frames = 0;
      for (; frames < chunk_.frames() && queue_.size() > 0; frames += block, queue_.pop()) {
        map_.scatter(*queue_.front(), chunk_.slice(frames, block));
      }
      writer_->write(chunk_.slice(0, frames));
    }
  }

  Info info_;
  ChannelMap map_;
  Signal chunk_;
  SpscQueue<Signal> queue_;
  std::optional<SoundWriter> writer_;
  PeriodicThread disk_;
  Metronome metronome_;
};

}  // namespace

std::unique_ptr<Driver> open_input_file(const PortSettings& port, const ChannelMap& map,
                                        Pace pace) {
  SoundReader reader(port.file);
  if (port.channels.empty() ? reader.channels() != map.size() : reader.channels() < map.width()) {
    throw InputError(fmt::format(
        "{}: has {} channels, but {} are needed; give one for each microphone of the bank, or "
        "choose them with audio.input.channels",
        port.file.string(), reader.channels(), map.width()));
  }
  if (reader.sample_rate() != pace.sample_rate) {
    throw InputError(
        fmt::format("{}: its sample rate is {} Hz, but the room's is {} Hz; resample it",
                    port.file.string(), reader.sample_rate(), pace.sample_rate));
  }
  // Damage should be found before the performance, and not in the middle of it.
  for (Signal chunk(reader.channels(), kChunkFrames); reader.read(chunk) > 0;) {
  }
  require_sound(port.file);
  return std::make_unique<InputFile>(port, map, pace);
}

std::unique_ptr<Driver> open_output_file(const std::filesystem::path& file, const ChannelMap& map,
                                         Pace pace) {
  return std::make_unique<OutputFile>(file, map, pace);
}

}  // namespace roomwire
