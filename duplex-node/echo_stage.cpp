#include "duplex-node/echo_stage.hpp"

#include <spdlog/spdlog.h>

#include "echo/check_file.hpp"
#include "files/cache.hpp"
#include "files/input_error.hpp"
#include "files/resources.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;
using When = SoundCheckSettings::When;

/// Headphones have no echo, and a file hears no sound check. What the user has said holds anyway.
EchoSettings suited_to_site(const Settings& site) {
  EchoSettings echo = site.echo;
  if (site.loudspeakers.is(PlaybackSettings::Layout::kHeadphones)) {
    echo.cancel &= site.origins.given("echo.cancel");
    echo.howl_guard &= site.origins.given("echo.howl_guard");
  }
  const bool from_files = !site.audio.input.file.empty() || !site.audio.output.file.empty();
  if (from_files && !site.origins.given("echo.sound_check.when")) {
    echo.sound_check.when = When::kOnRequest;
  }
  return echo;
}

EchoShape affordable(const EchoShape& shape, const EchoSettings& echo) {
  if (echo.cancel) {
    require_memory(canceller_bytes(shape, CheckNoise(shape, 0).frames()), "the echo canceller",
                   "shorten 'echo.tail_ms', or use fewer loudspeakers");
  }
  return shape;
}

/// A check holds for one room and one wiring.
fs::path check_file(const Settings& site) {
  if (!site.echo.sound_check.file.empty()) return site.echo.sound_check.file;
  if (state_folder().empty()) return {};
  Hasher wiring;
  wiring.text(fs::weakly_canonical(fs::absolute(site.file)).string());
  for (const PortSettings* port : {&site.audio.input, &site.audio.output}) {
    wiring.text(port->device).text(port->file.string()).integer(port->channels.size());
    for (const std::size_t channel : port->channels) wiring.integer(channel);
  }
  return state_folder() /
         fmt::format("{}-{}-echo.wav", site.file.stem().string(), hash_text(wiring.digest()));
}

/// A loudspeaker that is muted or turned down stays so in the sound check.
std::vector<float> check_trims(const PlaybackSettings& loudspeakers, std::size_t count) {
  const auto lowered = [&](double trim_db) {
    return static_cast<float>(gain_from_decibels(std::min(0.0, loudspeakers.gain_db + trim_db)));
  };
  std::vector<float> trims(count, lowered(0));
  for (const PlaybackSettings::Trim& trim : loudspeakers.trims) {
    if (trim.channel <= count) trims[trim.channel - 1] = trim.mute ? 0 : lowered(trim.gain_db);
  }
  return trims;
}

void set_levels(const LevelMeters& meters, std::vector<ChannelStats>& channels) {
  for (std::size_t channel = 0; channel < channels.size(); ++channel) {
    channels[channel].level = meters.read(channel);
  }
}

}  // namespace

EchoStage::EchoStage(const Settings& settings, const Driver::Info& audio, std::size_t loudspeakers,
                     std::size_t microphones)
    : settings_(suited_to_site(settings)),
      shape_(affordable({loudspeakers, microphones, settings.sample_rate, settings_.tail_ms / 1000},
                        settings_)),
      file_(check_file(settings)),
      control_(settings_, shape_, audio.pace, stored_check(),
               [this](const SoundCheck& check) { keep(check); }),
      clean_(microphones, audio.pace.block),
      microphone_meters_(microphones, settings.sample_rate),
      feed_meters_(loudspeakers, settings.sample_rate) {
  if (!settings_.cancel) return;
  control_.trim_check(check_trims(settings.loudspeakers, loudspeakers));
  spdlog::info("cancelling {:.0f} ms of echo from {} loudspeakers in {} inputs",
               1000 * shape_.seconds(shape_.taps()), loudspeakers, microphones);
}

CheckedPaths EchoStage::stored_check() {
  std::error_code missing;
  if (!settings_.cancel || !fs::exists(file_, missing)) return {};
  try {
    CheckedPaths paths = read_check(file_, shape_);
    spdlog::info("using the sound check in {}", file_.string());
    return paths;
  } catch (const InputError& error) {
    // A file that the user has named may be anything, and the next check would replace it.
    if (!settings_.sound_check.file.empty()) {
      throw InputError(
          fmt::format("{}; remove it, or change 'echo.sound_check.file'", error.what()));
    }
    spdlog::info("the stored sound check is not used: {}", error.what());
    return {};
  }
}

void EchoStage::keep(const SoundCheck& check) {
  log_check(check.report);
  if (check.paths.empty() || file_.empty()) return;
  saving_.now([file = file_, paths = check.paths, rate = shape_.sample_rate] {
    write_check(file, paths, rate);
  });
  if (const std::string failure = saving_.failure(); !failure.empty()) {
    spdlog::warn("the sound check is in use, but is not yet kept for the next start: {}", failure);
  }
}

void EchoStage::connect(Desk& desk) {
  if (!settings_.cancel) return;
  following_ =
      desk.follow({}, [this](const GroupGains& gains) { control_.mute_check(gains.master_mute); });
  desk.offer_action(
      Button::kSoundCheck, [this](const std::string& /*player*/) { start_check(); },
      [this] { return check_status(); });
  const When when = settings_.sound_check.when;
  const bool unchecked = control_.stats().state == EchoState::kUnchecked;
  if (when == When::kEveryStart || (when == When::kFirstStart && unchecked)) start_check();
}

void EchoStage::start_check() {
  if (control_.check_progress()) throw InputError("a sound check is under way");
  spdlog::info("sound check: noise will play for {:.0f} s; please keep quiet",
               control_.check_seconds());
  control_.request_check();
}

ButtonStatus EchoStage::check_status() const {
  if (const auto progress = control_.check_progress()) {
    return {.on = true,
            .line = control_.check_muted() ? "waiting for the master mute to be released"
                    : *progress < 1        ? "please keep quiet"
                                           : "working out the echo paths",
            .progress = progress};
  }
  const EchoStats stats = control_.stats();
  if (stats.paths.check_is_stale) {
    return {.line = "the sound check no longer fits the room; run it again", .failed = true};
  }
  if (!stats.sound_check) {
    return {.line = stats.state == EchoState::kChecked ? "using the stored sound check" : ""};
  }
  return {.line = check_summary(*stats.sound_check), .failed = !stats.sound_check->failure.empty()};
}

ConstView EchoStage::process(ConstView inputs, View outputs) {
  const View feeds = outputs.channel_range(0, shape_.loudspeakers);
  microphone_meters_.add(inputs);
  copy(inputs, clean_);
  control_.process(feeds, clean_);
  feed_meters_.add(feeds);
  return clean_;
}

void EchoStage::describe(Snapshot& snapshot) const {
  set_levels(microphone_meters_, snapshot.channels);
  set_levels(feed_meters_, snapshot.loudspeakers);
  snapshot.echo = control_.stats();
  snapshot.audio.late_jobs += control_.late_jobs();
}

}  // namespace roomwire
