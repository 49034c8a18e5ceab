#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <memory>

#include "config/room_arguments.hpp"
#include "files/resources.hpp"
#include "files/sound_file.hpp"
#include "files/text.hpp"
#include "node/input_layout.hpp"
#include "room-tool/bank_argument.hpp"
#include "room-tool/device_run.hpp"
#include "room-tool/measurement/measurement.hpp"
#include "room-tool/measurement/sweep.hpp"
#include "room-tool/option_range.hpp"
#include "room-tool/progress.hpp"
#include "room/open_bank.hpp"
#include "room/wav_bank.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

struct MeasureArguments {
  std::vector<double> position;
  std::string source;
  std::optional<std::size_t> microphones;
  std::size_t speaker = 1;
  std::optional<std::string> device;
  std::string signal = "sweep";
  double sweep_seconds = 3;
  double response_seconds = 1;
  std::size_t repeats = 3;
  double level_db = -20;
  std::optional<double> latency_ms;
  std::optional<std::size_t> loopback;
  std::optional<std::size_t> loopback_output;
  fs::path write_signal;
  fs::path recording;
  fs::path played;
  bool list_devices = false;
};

std::size_t frames_of(double seconds, double sample_rate) {
  return static_cast<std::size_t>(std::lround(seconds * sample_rate));
}

void check_ranges(const MeasureArguments& arguments) {
  require_range("--sweep-seconds", arguments.sweep_seconds, 0.1, 60);
  require_range("--response-seconds", arguments.response_seconds, 0.01, 30);
  require_range("--repeats", static_cast<double>(arguments.repeats), 1, 100);
  require_range("--level-db", arguments.level_db, -100, 0);
  require_range("--latency-ms", arguments.latency_ms.value_or(0), 0, 600'000);
  require_range("--microphones", static_cast<double>(arguments.microphones.value_or(1)), 1, 1024);
  require_range("--speaker", static_cast<double>(arguments.speaker), 1, 1024);
  require_range("--loopback", static_cast<double>(arguments.loopback.value_or(1)), 1, 1024);
  require_range("--loopback-output", static_cast<double>(arguments.loopback_output.value_or(1)), 1,
                1024);
  if (arguments.signal != "sweep" && arguments.signal != "tsp") {
    throw InputError(
        fmt::format("--signal is {}; it must be 'sweep' or 'tsp'", in_quotes(arguments.signal)));
  }
  if (!arguments.played.empty() && arguments.recording.empty())
    throw InputError("--played goes with --recording");
  if (arguments.loopback_output && !arguments.loopback)
    throw InputError("--loopback-output goes with --loopback");
  if (arguments.loopback && arguments.latency_ms)
    throw InputError("give --loopback or --latency-ms, not both");
}

Excitation excitation_of(const MeasureArguments& arguments, double rate) {
  const std::size_t taps = frames_of(arguments.response_seconds, rate);
  if (!arguments.played.empty()) {
    const Sound played = read_sound(arguments.played);
    if (played.signal.channels() != 1 || played.sample_rate != rate || energy(played.signal) == 0) {
      throw InputError(
          fmt::format("{}: must be one channel at the recording's {} Hz, and not silent",
                      arguments.played.string(), rate));
    }
    return {played.signal, 1, taps, rate};
  }
  const SweepKind kind =
      arguments.signal == "tsp" ? SweepKind::kTimeStretchedPulse : SweepKind::kExponential;
  Signal signal = sweep(kind, frames_of(arguments.sweep_seconds, rate), rate);
  for (float& sample : signal[0])
    sample *= static_cast<float>(gain_from_decibels(arguments.level_db));
  return {std::move(signal), arguments.repeats, taps, rate};
}

Vec3 position_of(const MeasureArguments& arguments, const Settings& settings) {
  if (arguments.source.empty() == arguments.position.empty()) {
    throw InputError(
        "say where the loudspeaker stands, with either --position X,Y,Z or --source NAME");
  }
  return arguments.source.empty() ? place_option("--position", arguments.position)
                                  : source_position(settings, arguments.source);
}

std::size_t microphone_count(const MeasureArguments& arguments, const Settings& settings,
                             std::size_t otherwise) {
  const std::size_t listed = settings.audio.input.channels.size();
  return arguments.microphones.value_or(
      listed > 0 ? listed : stated_microphones(settings).value_or(otherwise));
}

/// The channel of each microphone, counted from 1, and then that of the loopback. `otherwise` is
/// how many channels to take if nothing says.
std::vector<std::size_t> input_channels(const MeasureArguments& arguments, const Settings& settings,
                                        std::size_t otherwise) {
  std::vector<std::size_t> channels = settings.audio.input.channels;
  const std::size_t count = microphone_count(arguments, settings, otherwise);
  if (count == 0)
    throw InputError("say how many microphones there are, with --microphones or in the room file");
  if (channels.empty()) {
    channels = array_channels(settings, count + 1);
    std::erase(channels, arguments.loopback.value_or(0));
    channels.resize(count);
  }
  if (channels.size() != count ||
      std::ranges::count(channels, arguments.loopback.value_or(0)) > 0) {
    settings.origins.fail(
        "audio.input.channels",
        fmt::format("list the channels of {} microphones, without the loopback's", count));
  }
  if (arguments.loopback) channels.push_back(*arguments.loopback);
  return channels;
}

/// The same in a recording, unless that has just one channel for each microphone and the loopback.
std::vector<std::size_t> file_channels(const MeasureArguments& arguments, const Settings& settings,
                                       std::size_t available) {
  const std::size_t others = available - (arguments.loopback ? 1 : 0);
  const std::size_t count =
      microphone_count(arguments, settings, microphones_among(settings, others));
  if (count == 0 || count != others) return input_channels(arguments, settings, count);
  std::vector<std::size_t> channels;
  for (std::size_t channel = 1; channels.size() < count; ++channel) {
    if (channel != arguments.loopback) channels.push_back(channel);
  }
  if (arguments.loopback) channels.push_back(*arguments.loopback);
  return channels;
}

Timing timing_of(const MeasureArguments& arguments, double rate,
                 std::optional<double> reported_seconds) {
  const auto seconds =
      arguments.latency_ms ? std::optional(*arguments.latency_ms / 1000) : reported_seconds;
  return {seconds ? std::optional(frames_of(*seconds, rate)) : std::nullopt,
          arguments.loopback.has_value()};
}

struct Take {
  Measurement measurement;
  double sample_rate = 0;
  /// How the latency was found, unless the user said.
  std::string_view latency_source;
};

Take take_from_file(const MeasureArguments& arguments, const Settings& settings) {
  const auto [sound, rate] = read_sound(arguments.recording);
  const auto channels = file_channels(arguments, settings, sound.channels());
  if (std::ranges::max(channels) > sound.channels()) {
    throw InputError(fmt::format(
        "{}: has {} channels, but channel {} is wanted; check the microphones and --loopback",
        arguments.recording.string(), sound.channels(), std::ranges::max(channels)));
  }
  Signal recording(channels.size(), sound.frames());
  for (std::size_t index = 0; index < channels.size(); ++index)
    std::ranges::copy(sound[channels[index] - 1], recording[index].begin());
  return {analyse_recording(recording, excitation_of(arguments, rate),
                            timing_of(arguments, rate, std::nullopt)),
          rate, "all before the first arrival, so the travel time too"};
}

Take take_from_device(const MeasureArguments& arguments, const Settings& settings,
                      const fs::path& table) {
  const double rate = settings.sample_rate;
  AudioSettings audio = settings.audio;
  audio.input = {arguments.device.value_or(audio.input.device),
                 {},
                 input_channels(arguments, settings,
                                fs::exists(table) ? open_wav_bank(table)->shape().channels : 0)};
  audio.output = {arguments.device.value_or(audio.output.device), {}, {arguments.speaker}};
  if (arguments.loopback_output.value_or(arguments.speaker) != arguments.speaker)
    audio.output.channels.push_back(*arguments.loopback_output);
  const std::size_t inputs = audio.input.channels.size();
  require_wav_bank_accepts(table, inputs - (arguments.loopback ? 1 : 0), rate);
  const Excitation excitation = excitation_of(arguments, rate);
  require_memory(3 * sample_bytes(inputs + 1, excitation.repeats * excitation.period()),
                 "the measurement", "use fewer repeats");
  const Signal signal = excitation.signal();
  Signal recording(inputs, signal.frames());

  const auto driver = open_driver(audio, rate, inputs, audio.output.channels.size());
  const auto exchange = [&](ConstView input, View output, std::size_t frame) {
    copy(input, recording.slice(frame, input.frames()));
    for (std::size_t channel = 0; channel < output.channels(); ++channel) {
      copy(signal.slice(frame, output.frames()), output.channel_range(channel, 1));
    }
  };
  const Progress progress = console_progress();
  const std::uint64_t dropouts =
      run_device(*driver, signal.frames(), exchange, [&](std::size_t done) {
        progress("Measuring", static_cast<double>(done) / static_cast<double>(signal.frames()));
      });
  if (dropouts > 0)
    spdlog::warn("the device reported {} dropouts; if they recur, give it a larger buffer",
                 dropouts);
  const double reported = driver->info().input_latency + driver->info().output_latency;
  return {analyse_recording(recording, excitation, timing_of(arguments, rate, reported)), rate,
          "as the device reports it"};
}

void report(const Take& take, const MeasureArguments& arguments) {
  const Measurement& result = take.measurement;
  const double per_ms = take.sample_rate / 1000;
  const std::string_view given = arguments.loopback ? "by the loopback" : "as given";
  fmt::print("Latency taken out  {:.3f} ms, {}\n", static_cast<double>(result.latency) / per_ms,
             arguments.loopback || arguments.latency_ms ? given : take.latency_source);
  fmt::print("First arrival      {:.2f} ms\n", static_cast<double>(result.arrival) / per_ms);
  fmt::print("Recorded peak      {:.1f} dBFS\n", result.peak_dbfs);
  fmt::print("Signal to noise    {:.0f} dB in the worst channel\n", result.snr_db);
  if (result.drift_ppm) {
    fmt::print("Clock drift        {:+.1f} ppm at the recorder, corrected\n", *result.drift_ppm);
  } else if (!arguments.recording.empty() &&
             (arguments.repeats == 1 || !arguments.played.empty())) {
    fmt::print("Clock drift        unknown from one sweep; on two devices, use --repeats 3\n");
  }
  std::fflush(stdout);
  for (const std::string& warning : result.warnings) spdlog::warn("{}", warning);
}

void measure(const MeasureArguments& arguments, const Settings& settings) {
  check_ranges(arguments);
  if (!arguments.write_signal.empty()) {
    refuse_overwrite(arguments.write_signal, {settings.file, arguments.recording});
    write_sound(arguments.write_signal, excitation_of(arguments, settings.sample_rate).signal(),
                settings.sample_rate);
    fmt::print(
        "Wrote {}. Play it, record the microphones, and run this again with --recording and the "
        "same signal options.\n",
        arguments.write_signal.string());
    return;
  }
  const Vec3 position = position_of(arguments, settings);
  const fs::path table = writable_bank_table(settings);
  const Take take = arguments.recording.empty() ? take_from_device(arguments, settings, table)
                                                : take_from_file(arguments, settings);
  const fs::path file =
      add_to_wav_bank(table, position, take.measurement.response, take.sample_rate);
  fmt::print("Added {} to {} as {}\n", place_text(position), table.string(),
             file.filename().string());
  report(take, arguments);
}

}  // namespace

void add_measure_verb(Command tool) {
  Command verb =
      tool.verb("measure", "Measure the responses from one position, and add them to a bank");
  RoomArguments room(verb, RoomArguments::Room::kOptional);
  room.flag("--bank", "bank.wav").flag("--sample-rate", "sample_rate");
  const auto arguments = std::make_shared<MeasureArguments>();
  verb.option("--position", arguments->position,
              "Where the loudspeaker stands: X,Y or X,Y,Z in metres")
      .option("--source", arguments->source, "Take the position of this source of the room file")
      .option("--microphones", arguments->microphones,
              "How many to record, if the room file or the bank does not say")
      .option("--device", arguments->device, "The sound device, for both playing and recording")
      .flag("--list-devices", arguments->list_devices, "List the sound devices")
      .option("--speaker", arguments->speaker,
              "The device's output channel that feeds the loudspeaker")
      .option("--signal", arguments->signal,
              "'sweep' (exponential) or 'tsp' (time-stretched pulse)")
      .option("--sweep-seconds", arguments->sweep_seconds, "The length of one sweep")
      .option("--response-seconds", arguments->response_seconds,
              "The length of the response: at least the reverberation time")
      .option("--repeats", arguments->repeats, "How many sweeps to average")
      .option("--level-db", arguments->level_db, "The sweep's peak, in dBFS")
      .option("--latency-ms", arguments->latency_ms,
              "The latency to take out, in place of what the device reports")
      .option("--loopback", arguments->loopback,
              "An input channel that is wired to an output, to measure the latency")
      .option("--loopback-output", arguments->loopback_output,
              "The output channel of that wire, if it is not the loudspeaker's")
      .option("--write-signal", arguments->write_signal,
              "Only write the signal to this WAV file, to play elsewhere")
      .option("--recording", arguments->recording, "Deconvolve this recording, made elsewhere")
      .option("--played", arguments->played,
              "The single sweep that the recording is of, if another program made it")
      .run([room, arguments] {
        arguments->list_devices ? fmt::print("{}", list_devices())
                                : measure(*arguments, room.load());
      });
}

}  // namespace roomwire
