#include "room-tool/report/rehearsal.hpp"

#include <malloc.h>
#include <unistd.h>

#include <ctime>
#include <fstream>

#include "dsp/drift_resampler.hpp"
#include "dsp/generators.hpp"
#include "field/extract/offline.hpp"
#include "field/playback/playback.hpp"
#include "node/sent_room.hpp"
#include "node/strip_defaults.hpp"
#include "room-tool/report/programme.hpp"
#include "stream/send/sender.hpp"

namespace roomwire {
namespace {

constexpr double kSeconds = 3;
constexpr double kStrollMetresPerSecond = 1;

double resident_bytes() {
  malloc_trim(0);
  double pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> pages;
  return pages * static_cast<double>(sysconf(_SC_PAGESIZE));
}

struct SampleClock : Clock {
  double now() const override { return seconds; }
  double time_of_day() const override { return seconds; }
  double seconds = 0;
};

class Stage {
 public:
  Stage(const Settings& settings, const LoadedScene& room, ConstView performance,
        const Progress& progress)
      : settings_(settings),
        scene_(room.scene),
        progress_(progress),
        pace_{.block = settings.audio.block, .sample_rate = settings.sample_rate},
        frames_(static_cast<std::size_t>(kSeconds * pace_.sample_rate) / pace_.block * pace_.block),
        paths_(room.trajectory()),
        dry_(shaped_like_programme(white_noise(scene_.sources.size(), frames_, 1),
                                   pace_.sample_rate)),
        performance_(resized(performance, frames_)) {}

  Rehearsal run() {
    encode();
    decode();
    if (scene_.moves()) {
      const Signal microphones = render(scene_, paths_, dry_);
      const Signal sources = extract(scene_, settings_.extraction, paths_, microphones);
      result_.moving_snr_db = snr_db(microphones, render(scene_, paths_, sources));
    }
    return result_;
  }

 private:
  double ms(std::size_t samples) const {
    return 1000 * static_cast<double>(samples) / pace_.sample_rate;
  }

  Rehearsal::Cost play(double bytes_before,
                       const std::function<void(std::size_t frame)>& block) const {
    const std::clock_t start = std::clock();
    for (std::size_t frame = 0; frame < frames_; frame += pace_.block) block(frame);
    const double cpu_ms = 1000.0 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    return {cpu_ms / ms(frames_), std::max(0.0, resident_bytes() - bytes_before)};
  }

  void encode() {
    const double bytes_before = resident_bytes();
    SentRoom room(scene_, settings_,
                  {.pace = pace_,
                   .gains = default_gains(sent_strips(settings_, scene_.sources)),
                   .progress = progress_});
    SampleClock clock;
    Sender sender(room.description(), settings_.stream, std::nullopt, clock,
                  [](std::string_view /*datagram*/) {});
    const Extractor& extractor = room.extractor();
    result_.encoder = play(bytes_before, [&](std::size_t frame) {
      clock.seconds = ms(frame) / 1000;
      const auto emitted = room.process(performance_.slice(frame, pace_.block), paths_);
      sender.push(room.block(), emitted, room.extractor().used());
      sender.poll();
    });
    result_.lookahead_ms = ms(extractor.lookahead());
    const BufferSettings& buffer = settings_.network.buffer;
    result_.latency =
        latency_stages({.capture_ms = ms(pace_.block),
                        .extraction_ms = ms(extractor.delay() - extractor.travel()),
                        .codec_ms = sender.format().delay_ms(pace_.sample_rate),
                        .buffer_ms = buffer.fixed_ms.value_or(buffer.min_ms) + ms(pace_.block),
                        .resampler_ms = ms(DriftResampler::kReach)});
  }

  void decode() {
    const double bytes_before = resident_bytes();
    Renderer renderer(scene_, {pace_, true,
                               playback_matrix(settings_.loudspeakers, scene_.bank->shape(),
                                               settings_.speed_of_sound),
                               progress_});
    Signal feeds(renderer.channels(), pace_.block);
    result_.decoder = play(bytes_before, [&](std::size_t frame) {
      renderer.process(dry_.slice(frame, pace_.block), static_cast<std::int64_t>(frame), paths_,
                       feeds);
    });
    result_.latency.push_back({"rendering", ms(renderer.travel())});
    result_.latency.push_back({"playback", ms(pace_.block)});
  }

  const Settings& settings_;
  const Scene& scene_;
  const Progress& progress_;
  Pace pace_;
  std::size_t frames_;
  TrackTrajectory paths_;
  Signal dry_;
  Signal performance_;
  Rehearsal result_;
};

}  // namespace

LoadedScene with_strolls(LoadedScene room) {
  const Scene& scene = room.scene;
  for (std::size_t i = 0; i < room.tracks.size(); ++i) {
    if (!scene.sources[i].moves || room.tracks[i]) continue;
    const Vec3 start = scene.sources[i].position;
    const Vec3 end = std::ranges::max(scene.bank->shape().positions, {},
                                      [&](Vec3 place) { return distance(place, start); });
    const double seconds = std::max(kSeconds, distance(start, end) / kStrollMetresPerSecond);
    room.tracks[i] = Track({{0, start}, {seconds, end}});
  }
  return room;
}

Rehearsal rehearse(const Settings& settings, const LoadedScene& room, ConstView performance,
                   const Progress& progress) {
  return Stage(settings, room, performance, progress).run();
}

}  // namespace roomwire
