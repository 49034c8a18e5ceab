#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>

#include "audio/driver.hpp"
#include "config/room_arguments.hpp"
#include "dsp/channel_selection.hpp"
#include "dsp/resample.hpp"
#include "field/learn/solo.hpp"
#include "field/learn/solo_check.hpp"
#include "files/atomic_file.hpp"
#include "files/input_error.hpp"
#include "files/resources.hpp"
#include "files/sound_file.hpp"
#include "files/text.hpp"
#include "node/input_layout.hpp"
#include "node/take.hpp"
#include "room-tool/bank_argument.hpp"
#include "room-tool/device_run.hpp"
#include "room-tool/option_range.hpp"
#include "room-tool/progress.hpp"
#include "room-tool/verbs/verbs.hpp"
#include "room/open_bank.hpp"
#include "room/wav_bank.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

/// More of a recording adds time and memory, and little else.
constexpr double kLongestSolo = 60;

struct LearnArguments {
  std::string source;
  fs::path recording;
  std::optional<std::string> device;
  std::optional<std::size_t> microphones;
  double seconds = 20;
  double response_seconds = 0.3;
};

Vec3 place_of(const std::string& name, const Settings& settings) {
  const auto source = std::ranges::find(settings.sources, name, &SourceSettings::name);
  const bool known = source != settings.sources.end();
  if (known && source->input) {
    throw InputError(fmt::format(
        "source {} has a close microphone, and is learned as it plays; just start the encoder",
        in_quotes(name)));
  }
  if (known && source->moves()) {
    throw InputError(fmt::format(
        "source {} moves, and only one that stands can be learned; give it just a 'position', or "
        "measure its places with 'room-tool measure'",
        in_quotes(name)));
  }
  return source_position(settings, name);
}

Signal read_solo(const LearnArguments& arguments, const Settings& settings, double rate) {
  SoundReader reader(arguments.recording);
  const auto most = static_cast<std::size_t>(kLongestSolo * reader.sample_rate());
  if (reader.frames() > most) spdlog::info("using the first {} s of the recording", kLongestSolo);
  const std::size_t frames = std::min(most, reader.frames());
  require_memory(10 * sample_bytes(reader.channels(), frames), "learning", "shorten the recording");
  Signal recording(reader.channels(), frames);
  reader.read(recording);

  const std::size_t count =
      arguments.microphones.value_or(microphones_among(settings, reader.channels()));
  const std::vector<std::size_t> channels = recorded_channels(
      settings, count, CloseMicrophones::kLeftOut, arguments.recording, reader.channels());
  Signal solo(count, frames);
  select_channels(recording, channels, solo, 1);
  return reader.sample_rate() == rate ? solo : resample(solo, reader.sample_rate(), rate);
}

Signal record_solo(const LearnArguments& arguments, const Settings& settings,
                   const fs::path& table) {
  std::optional<std::size_t> count = arguments.microphones;
  if (!count) count = stated_microphones(settings);
  if (!count && fs::exists(table)) count = open_wav_bank(table)->shape().channels;
  if (!count) {
    throw InputError("say how many microphones there are, with --microphones or in the room file");
  }
  const double rate = settings.sample_rate;
  require_wav_bank_accepts(table, *count, rate);
  AudioSettings audio = settings.audio;
  audio.input = {.device = *arguments.device, .channels = array_channels(settings, *count)};
  const auto driver = open_driver(audio, rate, *count, 0);

  // It grows on the disk as it is played, so that nobody has to play twice.
  const fs::path file = claim_take(
      table.parent_path() / fmt::format("solo-{}.wav", replaced(arguments.source, "/", "-")), 0);
  SoundWriter kept(file, *count, rate, SoundWriter::Mode::kGrowing);
  fmt::print(
      "{}: play alone now, for {:g} s, over your whole range. The take is kept as {}, for "
      "--recording.\n",
      arguments.source, arguments.seconds, file.string());
  std::fflush(stdout);
  Signal solo(*count, static_cast<std::size_t>(arguments.seconds * rate));
  const Progress progress = console_progress();
  std::size_t written = 0;
  const auto keep = [&](std::size_t done) {
    kept.write(solo.slice(written, done - written));
    written = done;
    progress("listening", static_cast<double>(done) / static_cast<double>(solo.frames()));
  };
  const auto listen = [&](ConstView input, View /*output*/, std::size_t frame) {
    copy(input, solo.slice(frame, input.frames()));
  };
  if (const auto dropouts = run_device(*driver, solo.frames(), listen, keep); dropouts > 0) {
    spdlog::warn("the device reported {} dropouts; if they recur, give it a larger buffer",
                 dropouts);
  }
  keep(solo.frames());
  kept.finish();
  return solo;
}

void learn(const LearnArguments& arguments, const Settings& settings) {
  if (arguments.recording.empty() != arguments.device.has_value()) {
    throw InputError(
        "say where the solo comes from, with either --recording FILE or --device NAME");
  }
  require_range("--seconds", arguments.seconds, kShortestSolo, kLongestSolo);
  require_range("--response-seconds", arguments.response_seconds, 0.05, 2);
  if (arguments.microphones) require_range("--microphones", *arguments.microphones, 1, 256);
  const fs::path table = writable_bank_table(settings);
  const Vec3 place = place_of(arguments.source, settings);

  const bool joins = !arguments.device && fs::exists(table);
  const double rate = joins ? open_wav_bank(table)->shape().sample_rate : settings.sample_rate;
  const Signal solo = arguments.device ? record_solo(arguments, settings, table)
                                       : read_solo(arguments, settings, rate);
  require_wav_bank_accepts(table, solo.channels(), rate);
  require_learnable(solo, rate, arguments.device.value_or(arguments.recording.string()));

  const auto [response, fit_db, fitted_db] = learn_solo(
      solo, rate, static_cast<std::size_t>(arguments.response_seconds * rate), console_progress());
  const fs::path file = add_to_wav_bank(table, place, response, rate);
  fmt::print("Added {} at {} to {} as {}\n", in_quotes(arguments.source), place_text(place),
             table.string(), file.filename().string());
  fmt::print("Field SNR  {:.1f} dB, on the end of the take, which it had not been fitted to\n",
             fit_db);
  std::fflush(stdout);
  for (const std::string& fault : solo_faults(solo, rate, fitted_db)) spdlog::warn("{}", fault);
}

}  // namespace

void add_learn_verb(Command tool) {
  Command verb =
      tool.verb("learn", "Learn a player's responses from their solo, and add them to a bank");
  RoomArguments room(verb);
  room.flag("--bank", "bank.wav");
  const auto arguments = std::make_shared<LearnArguments>();
  verb.required("--source", arguments->source, "The name of the source that plays")
      .option("--recording", arguments->recording, "The microphones while it plays alone")
      .option("--device", arguments->device, "Record the solo from this sound device")
      .option("--seconds", arguments->seconds, "How long to record")
      .option("--microphones", arguments->microphones,
              "How many there are, if the room file, the bank or the recording does not say")
      .option("--response-seconds", arguments->response_seconds,
              "The length of the responses: about half the reverberation time")
      .run([room, arguments] { learn(*arguments, room.load()); });
}

}  // namespace roomwire
