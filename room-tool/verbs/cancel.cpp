#include <spdlog/spdlog.h>

#include <set>
#include <utility>

#include "config/command_line.hpp"
#include "echo/echo_canceller.hpp"
#include "echo/echo_settings.hpp"
#include "files/resources.hpp"
#include "files/sound_file.hpp"
#include "realtime/audio_thread.hpp"
#include "room-tool/option_range.hpp"
#include "room-tool/progress.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kNodeBlock = 128;

struct CancelOptions {
  std::filesystem::path microphones;
  std::filesystem::path played;
  std::filesystem::path clean;
  double sound_check_s = 0;
  double tail_ms = EchoSettings().tail_ms;
};

EchoShape checked_shape(const CancelOptions& options, const SoundReader& microphones,
                        const SoundReader& played) {
  const double rate = microphones.sample_rate();
  if (played.sample_rate() != rate) {
    throw InputError(fmt::format(
        "{}: it is at {:g} Hz, but {} is at {:g} Hz; record both on one clock",
        options.played.string(), played.sample_rate(), options.microphones.string(), rate));
  }
  require_range(fmt::format("the sample rate of {}", options.microphones.string()), rate, 8000,
                192000);
  require_range("--tail-ms", options.tail_ms, 20, 2000);
  const EchoShape shape{played.channels(), microphones.channels(), rate, options.tail_ms / 1000};
  require_range("--sound-check", options.sound_check_s, 0,
                shape.seconds(std::min(microphones.frames(), played.frames())));
  require_memory(canceller_bytes(shape, shape.frames(options.sound_check_s)), "the echo canceller",
                 "use fewer channels, or a shorter --tail-ms");
  return shape;
}

/// Says each of them once.
class FaultLog {
 public:
  void note(const PathStats& paths) {
    if (paths.clock_drift_ppm && !std::exchange(told_of_clocks_, true)) {
      spdlog::warn(
          "the two files are on different clocks ({:.0f} ppm apart), so less echo is removed",
          std::abs(*paths.clock_drift_ppm));
    }
    if (paths.check_is_stale && !std::exchange(told_of_check_, true)) {
      spdlog::warn("the sound check no longer fits the room, so less echo is removed");
    }
    for (const std::size_t microphone : paths.clipping_microphones) {
      if (!clipping_.insert(microphone).second) continue;
      spdlog::warn("microphone {} clips, and its echo cannot be cancelled there", microphone + 1);
    }
    for (const std::size_t loudspeaker : paths.distorting_loudspeakers) {
      if (!distorting_.insert(loudspeaker).second) continue;
      spdlog::warn("loudspeaker {} distorts, and distortion cannot be cancelled", loudspeaker + 1);
    }
  }

 private:
  bool told_of_clocks_ = false;
  bool told_of_check_ = false;
  std::set<std::size_t> clipping_;
  std::set<std::size_t> distorting_;
};

void report_result(const EchoStats& stats) {
  if (!stats.paths.removed_db) return spdlog::warn("no echo of the loudspeakers was found");
  spdlog::info("at the end, about {:.0f} dB of echo was removed", *stats.paths.removed_db);
  if (std::abs(stats.paths.warming_c) >= 0.1) {
    spdlog::info("the air was then {:.1f} degrees {} than in the sound check",
                 std::abs(stats.paths.warming_c), stats.paths.warming_c > 0 ? "warmer" : "cooler");
  }
}

void cancel_file(const CancelOptions& options) {
  SoundReader microphones(options.microphones);
  SoundReader played(options.played);
  const EchoShape shape = checked_shape(options, microphones, played);
  refuse_overwrite(options.clean, {options.microphones, options.played});
  require_disk(options.clean, sample_bytes(shape.microphones, microphones.frames()));
  if (played.frames() + shape.frames(1) < microphones.frames()) {
    spdlog::warn("{} ends after {:.1f} s; the loudspeakers count as silent from then on",
                 options.played.string(), shape.seconds(played.frames()));
  }
  SoundWriter clean(options.clean, shape.microphones, shape.sample_rate);

  const FlushDenormals flush;
  EchoCanceller canceller(shape, {.block = kNodeBlock, .sample_rate = shape.sample_rate}, {},
                          [](const SoundCheck& check) { log_check(check.report); });
  if (const std::size_t frames = shape.frames(options.sound_check_s)) canceller.begin_check(frames);
  Signal feeds(shape.loudspeakers, shape.block());
  Signal heard(shape.microphones, shape.block());
  FaultLog faults;
  const Progress progress = console_progress();
  for (std::size_t done = 0; done < microphones.frames(); done += heard.frames()) {
    played.read(feeds);
    const std::size_t frames = microphones.read(heard);
    for (std::size_t at = 0; at < frames; at += kNodeBlock) {
      canceller.process(feeds.slice(at, kNodeBlock), heard.slice(at, kNodeBlock));
    }
    clean.write(heard.slice(0, frames));
    canceller.rethrow_failure();
    faults.note(canceller.stats().paths);
    if (progress) progress("cancelling", static_cast<double>(done + frames) / microphones.frames());
  }
  clean.finish();
  report_result(canceller.stats());
}

}  // namespace

void add_cancel_verb(Command tool) {
  const auto options = std::make_shared<CancelOptions>();
  tool.verb("cancel", "Take the loudspeakers' echo out of a recording of the microphones")
      .required("MICS.wav", options->microphones, "One channel for each microphone")
      .required("PLAYED.wav", options->played,
                "What the loudspeakers were given, on the same clock")
      .required("CLEAN.wav", options->clean, "Written in step with MICS.wav")
      .option("--sound-check", options->sound_check_s,
              "The first seconds are independent noise on each loudspeaker, with nobody playing")
      .option("--tail-ms", options->tail_ms, "How long an echo is cancelled")
      .run([options] { cancel_file(*options); });
}

}  // namespace roomwire
