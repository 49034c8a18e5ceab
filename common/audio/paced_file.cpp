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

class Metronome final : public Driver {
 public:
  explicit Metronome(Pace pace) : info_{.pace = pace} {}

  const Info& info() const override { return info_; }

  void start(Process process) override {
    thread_ = std::jthread([this, process = std::move(process)](const std::stop_token& end) {
      const Pace& pace = info_.pace;
      prepare_audio_thread(pace.priority);
      const FlushDenormals flush;
      const View nothing(nullptr, 0, pace.block, 0);
      Time origin = std::chrono::steady_clock::now();
      for (double frames = 0; !end.stop_requested();) {
        const Time due = origin + duration_of(frames, pace.sample_rate);
        std::this_thread::sleep_until(due);
        if (const auto late = std::chrono::steady_clock::now() - due; late > kLongestCatchUp) {
          origin += late;
          lost_seconds_ += seconds_of(late);
          ++dropouts_;
        } else {
          process(nothing, nothing, due);
          frames += static_cast<double>(pace.block);
        }
      }
    });
  }

  void stop() override { thread_ = {}; }
  Status status() const override { return {.dropouts = dropouts_, .lost_seconds = lost_seconds_}; }

 private:
  Info info_;
  std::atomic<std::uint64_t> dropouts_{0};
  std::atomic<double> lost_seconds_{0};
  std::jthread thread_;
};

/// A queue of blocks between the audio thread of another driver and a thread that uses the disk.
class QueuedFile : public Driver {
 public:
  const Info& info() const override { return info_; }

  Status status() const override {
    Status status = clock_->status();
    status.dropouts += dropouts_;
    status.lost_seconds += seconds_of_blocks(lost_blocks_);
    if (!status.failure) status.failure = disk_.failure();
    return status;
  }

 protected:
  QueuedFile(std::unique_ptr<Driver> clock, const std::filesystem::path& file, ChannelMap map)
      : clock_(std::move(clock)),
        info_(clock_->info()),
        file_(file),
        map_(std::move(map)),
        spare_(map_.size(), info_.pace.block),
        queue_(2 + static_cast<std::size_t>(kQueueSeconds / seconds_of_blocks(1)), spare_) {
    if (info_.name.empty()) info_.name = file.string();
  }

  double seconds_of_blocks(std::size_t blocks) const {
    return static_cast<double>(blocks * info_.pace.block) / info_.pace.sample_rate;
  }

  /// Audio thread. The block of the queue that `look` finds. A metronome waits for a slow disk; a
  /// sound card cannot, and gets null.
  Signal* await(Signal* (SpscQueue<Signal>::*look)()) {
    Signal* block = (queue_.*look)();
    for (; block == nullptr && !info_.pace.deadline && !stopping_; block = (queue_.*look)()) {
      std::this_thread::sleep_for(1ms);
    }
    if (block == nullptr) ++lost_blocks_;
    if (block == nullptr && !starved_) ++dropouts_;
    starved_ = block == nullptr;
    return block;
  }

  void stop_clock() {
    stopping_ = true;
    clock_->stop();
  }

  /// The disk's thread uses members of the derived class, whose destructor must call this.
  void close() {
    stopping_ = true;
    clock_.reset();
    disk_.stop();
  }

  std::unique_ptr<Driver> clock_;
  Info info_;
  std::filesystem::path file_;
  ChannelMap map_;
  /// Stands in for a block that the queue does not have.
  Signal spare_;
  SpscQueue<Signal> queue_;
  PeriodicThread disk_;

 private:
  bool starved_ = false;
  std::atomic<bool> stopping_{false};
  std::atomic<std::uint64_t> dropouts_{0};
  std::atomic<std::size_t> lost_blocks_{0};
};

class InputFile final : public QueuedFile {
 public:
  InputFile(std::unique_ptr<Driver> clock, const PortSettings& port, ChannelMap map)
      : QueuedFile(std::move(clock), port.file, std::move(map)),
        reader_(port.file),
        loops_(port.loop),
        frames_(reader_.frames()),
        wide_(reader_.channels(), info_.pace.block) {
    // Like a sound card, it hands over a block only once the last frame of it has sounded.
    info_.input_latency = seconds_of_blocks(1);
  }
  ~InputFile() override { close(); }

  void start(Process process) override {
    read_ahead();
    disk_.start(kDiskInterval, [this] { read_ahead(); });
    clock_->start([this, process = std::move(process)](ConstView, View output, Time time) {
      const Signal* block = await(&SpscQueue<Signal>::front);
      process(block != nullptr ? *block : spare_, output, time);
      if (block == nullptr) return;
      queue_.pop();
      played_ += info_.pace.block;
    });
  }

  void stop() override { stop_clock(); }

  Status status() const override {
    Status status = QueuedFile::status();
    status.ended = !loops_ && played_ >= frames_;
    status.invalid_samples = invalid_samples_;
    status.input_latency = info_.input_latency;
    return status;
  }

 private:
  void read_ahead() {
    while (Signal* block = queue_.vacancy()) {
      for (std::size_t got = reader_.read(wide_); loops_ && got < wide_.frames();) {
        reader_ = SoundReader(file_);
        got += reader_.read(wide_.slice(got, wide_.frames() - got));
      }
      map_.gather(wide_, *block);
      invalid_samples_ += silence_invalid(*block, kLargestSample);
      queue_.push();
    }
  }

  SoundReader reader_;
  bool loops_;
  std::size_t frames_;
  Signal wide_;
  std::atomic<std::size_t> played_{0};
  std::atomic<std::uint64_t> invalid_samples_{0};
};

class OutputFile final : public QueuedFile {
 public:
  OutputFile(std::unique_ptr<Driver> clock, const std::filesystem::path& file, ChannelMap map)
      : QueuedFile(std::move(clock), file, std::move(map)),
        chunk_(map_.width(), std::max(kChunkFrames, info_.pace.block)) {
    require_sound_format(file, map_.width());
    const AtomicFile trial(file);  // Fails now if it cannot be written, and leaves nothing.
  }
  ~OutputFile() override { close(); }

  void start(Process process) override {
    writer_.emplace(file_, map_.width(), info_.pace.sample_rate, SoundWriter::Mode::kGrowing);
    disk_.start(kDiskInterval, [this] { write_behind(); });
    clock_->start([this, process = std::move(process)](ConstView input, View, Time time) {
      Signal* block = await(&SpscQueue<Signal>::vacancy);
      process(input, block != nullptr ? *block : spare_, time);
      if (block != nullptr) queue_.push();
    });
  }

  void stop() override {
    stop_clock();
    if (!disk_.stop()) return;
    if (disk_.failure()) std::rethrow_exception(disk_.failure());
    write_behind();
    writer_->finish();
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

  Signal chunk_;
  std::optional<SoundWriter> writer_;
};

}  // namespace

std::unique_ptr<Driver> open_metronome(Pace pace) {
  return std::make_unique<Metronome>(pace);
}

std::unique_ptr<Driver> with_input_file(std::unique_ptr<Driver> clock, const PortSettings& port,
                                        const ChannelMap& map) {
  SoundReader reader(port.file);
  if (reader.channels() == map.size() && map.width() > map.size()) {
    // It has just one channel for each input, so it was not recorded as the card numbers them.
    return with_input_file(std::move(clock), port, ChannelMap({}, {map.size()}, "audio.input"));
  }
  // With no list of channels, a file with too many is probably the wrong file.
  const bool placed = !port.channels.empty() || map.width() != map.size();
  if (placed ? reader.channels() < map.width() : reader.channels() != map.width()) {
    throw InputError(fmt::format(
        "{}: has {} channels, but {} are needed; give one for each microphone of the bank, or "
        "choose them with audio.input.channels",
        port.file.string(), reader.channels(), map.width()));
  }
  if (const double rate = clock->info().pace.sample_rate; reader.sample_rate() != rate) {
    throw InputError(
        fmt::format("{}: its sample rate is {} Hz, but the room's is {} Hz; resample it",
                    port.file.string(), reader.sample_rate(), rate));
  }
  // Damage should be found before the performance, and not in the middle of it.
  require_sound(port.file);
  return std::make_unique<InputFile>(std::move(clock), port, map);
}

std::unique_ptr<Driver> with_output_file(std::unique_ptr<Driver> clock,
                                         const std::filesystem::path& file, const ChannelMap& map) {
  return std::make_unique<OutputFile>(std::move(clock), file, map);
}

}  // namespace roomwire
