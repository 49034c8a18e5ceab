#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "config/room_arguments.hpp"
#include "field/playback/playback.hpp"
#include "files/resources.hpp"
#include "room-tool/file_pass.hpp"
#include "room-tool/option_range.hpp"
#include "room-tool/plain_opus.hpp"
#include "room-tool/room_recording.hpp"
#include "room-tool/transmission.hpp"
#include "room-tool/verbs/verbs.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kSecondsInARow = 5;

struct TransmitArguments {
  double loss_percent = 0;
  double jitter_ms = 0;
  std::size_t seed = 1;
  bool no_bank = false;
  bool plain_opus = false;
  bool json = false;
};

void print_json(const Transmission& result, const std::optional<PlainOpus>& plain) {
  const auto number = [](std::optional<double> value) {
    return value ? nlohmann::json(*value) : nlohmann::json();
  };
  nlohmann::json over_time = nlohmann::json::array();
  nlohmann::json audible_over_time = nlohmann::json::array();
  for (std::size_t second = 0; second < result.seconds.size(); ++second) {
    over_time.push_back(number(result.field_snr_db(second, 1)));
    audible_over_time.push_back(number(result.audible_error_db(second, 1)));
  }
  nlohmann::ordered_json figures{{"kbps", result.kbps},
                                 {"largest_datagram", result.largest_datagram},
                                 {"audible_error_db", number(result.audible_error_db())},
                                 {"audible_error_db_each_second", audible_over_time},
                                 {"microphones_alone", result.sent.coding.microphones_alone},
                                 {"field_snr_db", number(result.field_snr_db())},
                                 {"field_snr_db_each_second", over_time},
                                 {"response_version", result.learning.version},
                                 {"frames", result.received.frames},
                                 {"recovered_frames", result.received.recovered_frames},
                                 {"concealed_frames", result.received.concealed_frames},
                                 {"latency_ms", result.received.latency.total_ms()}};
  if (plain) {
    figures["plain_opus"] = {{"audible_error_db", plain->audible_error_db},
                             {"field_snr_db", plain->field_snr_db}};
  }
  fmt::print("{}\n", figures.dump(2));
}

void print_text(const Transmission& result, const std::optional<PlainOpus>& plain) {
  fmt::print("Bit rate   {:.0f} kb/s, in datagrams of up to {} bytes\n", result.kbps,
             result.largest_datagram);
  fmt::print("Frames     {}, of which {} were recovered and {} concealed\n", result.received.frames,
             result.received.recovered_frames, result.received.concealed_frames);
  fmt::print("Responses  {}\n", result.learning.version == 0
                                    ? "the bank's"
                                    : fmt::format("learned, version {}", result.learning.version));
  if (const auto error = result.audible_error_db()) {
    fmt::print("It sounds  {}: the audible error is {:.2f} dB\n", describe_audible_error(*error),
               *error);
  }
  if (plain) {
    fmt::print("Plain Opus {}: {:.2f} dB, and a field SNR of {:.1f} dB\n",
               describe_audible_error(plain->audible_error_db), plain->audible_error_db,
               plain->field_snr_db);
  }
  if (const auto snr = result.field_snr_db()) fmt::print("Field SNR  {:.1f} dB\n", *snr);
  for (std::size_t first = 0; first < result.seconds.size(); first += kSecondsInARow) {
    const auto snr = result.field_snr_db(first, kSecondsInARow);
    if (snr && result.seconds.size() > kSecondsInARow) {
      fmt::print("  from {:4} s  {:5.1f} dB, with an audible error of {:.2f} dB\n", first, *snr,
                 result.audible_error_db(first, kSecondsInARow).value_or(0));
    }
  }
}

void transmit_file(const Settings& settings, const PassFiles& files,
                   const TransmitArguments& arguments) {
  require_range("--loss", arguments.loss_percent, 0, 90);
  require_range("--jitter-ms", arguments.jitter_ms, 0, 1000);
  RoomRecording recording(settings, files.input());
  const std::size_t microphones = recording.room().scene.bank->shape().channels;
  OfflinePass pass =
      recording.pass_to(files.output(), playback_channels(settings.loudspeakers, microphones));
  Signal heard;
  if (arguments.plain_opus) {
    require_memory(3 * sample_bytes(microphones, pass.frames), "--plain-opus",
                   "use a shorter recording");
    heard = Signal(microphones, pass.frames);
    pass.read = [&heard, read = pass.read, done = std::size_t{0}](View block) mutable {
      read(block);
      const std::size_t count = std::min(block.frames(), heard.frames() - done);
      copy(block.channel_range(0, heard.channels()).slice(0, count), heard.slice(done, count));
      done += count;
    };
  }
  const Transmission result = transmit(settings, recording.room(), pass,
                                       {arguments.loss_percent / 100, arguments.jitter_ms,
                                        static_cast<unsigned>(arguments.seed), !arguments.no_bank});
  recording.finish();
  std::optional<PlainOpus> plain;
  if (arguments.plain_opus) {
    plain = try_plain_opus(heard, settings.sample_rate,
                           settings.stream.total_kbps.value_or(result.kbps));
  }
  arguments.json ? print_json(result, plain) : print_text(result, plain);
}

}  // namespace

void add_transmit_verb(Command tool) {
  Command verb = tool.verb(
      "transmit", "Run a recording through the encoder, the packets and the decoder, with no link");
  RoomArguments room(verb);
  room.flag("--total-kbps", "stream.total_kbps");
  const PassFiles files(verb, {"MICS.wav", "One channel for each microphone"},
                        {"FEEDS.wav", "Written with one channel for each loudspeaker"});
  const auto arguments = std::make_shared<TransmitArguments>();
  verb.option("--loss", arguments->loss_percent, "The percentage of datagrams that are lost")
      .option("--jitter-ms", arguments->jitter_ms, "Each datagram is late by up to this much")
      .option("--seed", arguments->seed, "Chooses which are lost or late")
      .flag("--no-bank", arguments->no_bank, "The decoder has only the responses that it is sent")
      .flag("--plain-opus", arguments->plain_opus, "Also try plain Opus at that rate, with no loss")
      .flag("--json", arguments->json, "Print the figures as JSON")
      .run([room, files, arguments] { transmit_file(room.load(), files, *arguments); });
}

}  // namespace roomwire
