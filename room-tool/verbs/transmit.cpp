#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "config/room_arguments.hpp"
#include "field/playback/playback.hpp"
#include "room-tool/file_pass.hpp"
#include "room-tool/option_range.hpp"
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
  bool json = false;
};

void print_json(const Transmission& result) {
  const auto number = [](std::optional<double> value) {
    return value ? nlohmann::json(*value) : nlohmann::json();
  };
  nlohmann::json over_time = nlohmann::json::array();
  for (std::size_t second = 0; second < result.seconds.size(); ++second) {
    over_time.push_back(number(result.field_snr_db(second, 1)));
  }
  const nlohmann::ordered_json figures{{"kbps", result.kbps},
                                       {"largest_datagram", result.largest_datagram},
                                       {"field_snr_db", number(result.field_snr_db())},
                                       {"field_snr_db_each_second", over_time},
                                       {"response_version", result.learning.version},
                                       {"frames", result.received.frames},
                                       {"recovered_frames", result.received.recovered_frames},
                                       {"concealed_frames", result.received.concealed_frames},
                                       {"latency_ms", result.received.latency.total_ms()}};
  fmt::print("{}\n", figures.dump(2));
}

void print_text(const Transmission& result) {
  fmt::print("Bit rate   {:.0f} kb/s, in datagrams of up to {} bytes\n", result.kbps,
             result.largest_datagram);
  fmt::print("Frames     {}, of which {} were recovered and {} concealed\n", result.received.frames,
             result.received.recovered_frames, result.received.concealed_frames);
  fmt::print("Responses  {}\n", result.learning.version == 0
                                    ? "the bank's"
                                    : fmt::format("learned, version {}", result.learning.version));
  if (const auto snr = result.field_snr_db()) fmt::print("Field SNR  {:.1f} dB\n", *snr);
  for (std::size_t first = 0; first < result.seconds.size(); first += kSecondsInARow) {
    const auto snr = result.field_snr_db(first, kSecondsInARow);
    if (snr && result.seconds.size() > kSecondsInARow) {
      fmt::print("  from {:4} s  {:5.1f} dB\n", first, *snr);
    }
  }
}

void transmit_file(const Settings& settings, const PassFiles& files,
                   const TransmitArguments& arguments) {
  require_range("--loss", arguments.loss_percent, 0, 90);
  require_range("--jitter-ms", arguments.jitter_ms, 0, 1000);
  RoomRecording recording(settings, files.input());
  const std::size_t microphones = recording.room().scene.bank->shape().channels;
  const OfflinePass pass =
      recording.pass_to(files.output(), playback_channels(settings.loudspeakers, microphones));
  const Transmission result = transmit(settings, recording.room(), pass,
                                       {arguments.loss_percent / 100, arguments.jitter_ms,
                                        static_cast<unsigned>(arguments.seed), !arguments.no_bank});
  recording.finish();
  arguments.json ? print_json(result) : print_text(result);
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
      .flag("--json", arguments->json, "Print the figures as JSON")
      .run([room, files, arguments] { transmit_file(room.load(), files, *arguments); });
}

}  // namespace roomwire
