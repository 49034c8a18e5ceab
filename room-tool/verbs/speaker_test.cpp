#include <fmt/core.h>

#include <memory>

#include "config/room_arguments.hpp"
#include "config/scene_loader.hpp"
#include "dsp/generators.hpp"
#include "field/playback/playback.hpp"
#include "field/playback/trims.hpp"
#include "files/resources.hpp"
#include "files/sound_file.hpp"
#include "room-tool/device_run.hpp"
#include "room-tool/option_range.hpp"

namespace roomwire {
namespace {

struct SpeakerTestArguments {
  double seconds = 1;
  double level_db = -30;
  std::size_t rounds = 1;
};

/// Soft-edged noise, darker than white, and then a pause. Its RMS level is `level_db` while it
/// sounds.
Signal burst(std::size_t frames, double sample_rate, double level_db) {
  const std::size_t sounding = frames * 3 / 4;
  Signal noise = white_noise(1, sounding, 1);
  const auto follow = static_cast<float>(std::min(1.0, 3000 / sample_rate));
  float low = 0;
  for (float& sample : noise[0]) {
    low += follow * (sample - low);
    sample = low + sample / 8;
  }
  const double gain =
      gain_from_decibels(level_db) / std::sqrt(energy(noise) / static_cast<double>(sounding));
  for (std::size_t frame = 0; frame < sounding; ++frame) {
    const double from_edge =
        static_cast<double>(std::min(frame, sounding - 1 - frame)) / sample_rate;
    noise[0][frame] *= static_cast<float>(gain * std::min(1.0, from_edge / 0.01));
  }
  return resized(noise, frames);
}

/// What the user should hear from each feed.
std::vector<std::string> feed_descriptions(const Settings& settings) {
  std::vector<std::string> descriptions;
  const auto describe = [&](Vec3 place) {
    const long angle = std::lround(azimuth_of(place));
    const std::string side =
        fmt::format("{} degrees to the {}", std::abs(angle), angle > 0 ? "left" : "right");
    descriptions.push_back(angle % 180 != 0 ? side : (angle == 0 ? "ahead" : "behind"));
  };
  for (const auto& place : loudspeaker_places(settings.loudspeakers)) {
    if (settings.loudspeakers.ambisonics) {
      descriptions.push_back(fmt::format("Ambisonic channel ACN {}", descriptions.size()));
    } else {
      place ? describe(*place) : descriptions.push_back("the subwoofer");
    }
  }
  if (!descriptions.empty()) return descriptions;
  Bank::Shape shape{.microphones = positions_of(settings.microphones.placed())};
  if (shape.microphones.empty()) shape = open_bank(bank_spec(settings))->shape();
  for (const Vec3 place : shape.microphones)
    descriptions.push_back("in the place of the microphone at " + place_text(place));
  descriptions.resize(std::max(descriptions.size(), shape.channels),
                      "in the place of the microphone of that number");
  return descriptions;
}

/// One burst on each feed in turn, through the trims.
class Walk {
 public:
  Walk(const Settings& settings, const SpeakerTestArguments& arguments)
      : descriptions_(feed_descriptions(settings)),
        burst_(burst(static_cast<std::size_t>(arguments.seconds * settings.sample_rate),
                     settings.sample_rate, arguments.level_db)),
        trims_(without_overall_gain(settings.loudspeakers), channels(), settings.sample_rate),
        turns_(arguments.rounds * channels()) {}

  std::size_t channels() const { return descriptions_.size(); }
  std::size_t frames() const { return turns_ * burst_.frames() + trims_.longest_delay(); }

  /// Audio thread. `feeds` starts silent.
  void fill(View feeds, std::size_t first_frame) {
    for (std::size_t frame = 0; frame < feeds.frames(); ++frame) {
      const std::size_t turn = (first_frame + frame) / burst_.frames();
      if (turn < turns_)
        feeds[turn % channels()][frame] = burst_[0][(first_frame + frame) % burst_.frames()];
    }
    trims_.process(feeds);
    for (std::size_t channel = 0; channel < channels(); ++channel) {
      for (float& sample : feeds[channel]) sample = std::clamp(sample, -1.0F, 1.0F);
    }
  }

  /// Names each loudspeaker whose turn has come.
  void announce(std::size_t frame) {
    for (; announced_ < turns_ && announced_ * burst_.frames() <= frame; ++announced_) {
      const std::size_t channel = announced_ % channels();
      fmt::print("Loudspeaker {} of {}: {}\n", channel + 1, channels(), descriptions_[channel]);
      std::fflush(stdout);
    }
  }

 private:
  /// That gain makes up for a quiet bank, and would make the test dangerously loud.
  static PlaybackSettings without_overall_gain(PlaybackSettings settings) {
    settings.gain_db = 0;
    return settings;
  }

  std::vector<std::string> descriptions_;
  Signal burst_;
  Trims trims_;
  std::size_t turns_;
  std::size_t announced_ = 0;
};

void write_walk(Walk& walk, const Settings& settings) {
  const std::filesystem::path& file = settings.audio.output.file;
  refuse_overwrite(file, input_files(settings));
  require_disk(file, sample_bytes(walk.channels(), walk.frames()));
  SoundWriter writer(file, walk.channels(), settings.sample_rate);
  constexpr std::size_t kBlock = 4096;
  for (std::size_t frame = 0; frame < walk.frames(); frame += kBlock) {
    Signal block(walk.channels(), std::min(kBlock, walk.frames() - frame));
    walk.fill(block, frame);
    writer.write(block);
  }
  writer.finish();
  walk.announce(walk.frames());
}

void speaker_test(const SpeakerTestArguments& arguments, const Settings& settings) {
  require_range("--seconds", arguments.seconds, 0.1, 60);
  require_range("--level-db", arguments.level_db, -100, -10);
  require_range("--rounds", static_cast<double>(arguments.rounds), 1, 1000);
  Walk walk(settings, arguments);
  // With a channel map the driver writes the file, so that it is laid out as the decoder's would
  // be.
  if (!settings.audio.output.file.empty() && settings.audio.output.channels.empty())
    return write_walk(walk, settings);
  refuse_overwrite(settings.audio.output.file, {settings.file});
  const auto driver = open_driver(settings.audio, settings.sample_rate, 0, walk.channels());
  run_device(
      *driver, walk.frames(),
      [&](ConstView /*input*/, View output, std::size_t frame) { walk.fill(output, frame); },
      [&](std::size_t done) { walk.announce(done); });
}

}  // namespace

void add_speaker_test_verb(Command tool) {
  Command verb = tool.verb("speaker-test",
                           "Walk a burst of noise round the loudspeakers, to check the wiring");
  RoomArguments room(verb);
  room.flag("--device", "audio.output.device").flag("--output", "audio.output.file");
  const auto arguments = std::make_shared<SpeakerTestArguments>();
  verb.option("--seconds", arguments->seconds, "The time for each loudspeaker")
      .option("--level-db", arguments->level_db, "The noise's RMS level, in dBFS")
      .option("--rounds", arguments->rounds, "How often to go round")
      .run([room, arguments] { speaker_test(*arguments, room.load()); });
}

}  // namespace roomwire
