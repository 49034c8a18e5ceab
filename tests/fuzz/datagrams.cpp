// Random bytes seldom get past the envelope, so this also alters the datagrams of a running stream.
#include <roomwire.pb.h>

#include <bitset>
#include <cmath>
#include <utility>

#include "stream/wire/packed_sound.hpp"
#include "tests/fuzz/fuzz.hpp"
#include "tests/stream/simulation.hpp"

namespace roomwire::test {
namespace {

constexpr std::size_t kRtpHeaderBytes = 12;
constexpr int kMostSteps = 12;

enum class Action {
  kSound,
  kRun,
  kAudio,
  kAmbience,
  kPart,
  kChunk,
  kDescription,
  kReport,
  kMessage,
  kEnvelope,
  kPacked,
  kRawDatagram,
  kEncoderStall,
  kDecoderStall,
  kCount
};

/// Protobuf's last value for a field wins, so merging bytes into a message overrides its fields.
void merge(Action action, const std::string& bytes, wire::Message& message) {
  using enum Action;
  if (action == kSound) message.mutable_sound()->MergeFromString(bytes);
  if (action == kPart) message.mutable_part()->MergeFromString(bytes);
  if (action == kReport) message.mutable_report()->MergeFromString(bytes);
  if (action == kMessage) message.MergeFromString(bytes);
  if (action == kChunk && !message.chunks().empty())
    message.mutable_chunks(0)->MergeFromString(bytes);
  if (action == kDescription && message.has_description()) {
    message.mutable_description()->MergeFromString(bytes);
  }
  if (message.sound().runs().empty()) return;
  wire::Run& run = *message.mutable_sound()->mutable_runs(0);
  if (action == kRun) run.MergeFromString(bytes);
  if (action == kAudio && !run.audio().empty()) run.set_audio(0, bytes);
  if (action == kAmbience) run.set_ambience(bytes);
}

void alter(Action action, const std::string& bytes, std::string& datagram) {
  const bool compact = static_cast<unsigned char>(datagram[1]) == kCompactPayloadType;
  const std::string payload = datagram.substr(kRtpHeaderBytes);
  wire::Envelope envelope;
  wire::Message message;
  if (!compact) envelope.ParseFromString(payload);
  parse_message(compact ? payload : envelope.plain(), message);
  merge(action, bytes, message);
  std::string body = bytes.size() % 2 == 0 ? message.SerializeAsString() : pack_message(message);
  if (action == Action::kPacked) body.replace(0, bytes.size(), bytes);
  envelope.set_plain(body);
  if (action == Action::kEnvelope) envelope.MergeFromString(bytes);
  datagram.resize(kRtpHeaderBytes);
  datagram += compact ? envelope.plain() : envelope.SerializeAsString();
}

Simulation::Setup choose_stream(std::bitset<8> choices) {
  Simulation::Setup setup{.room = room_with(1, 1), .coding = {.frame_ms = 10}};
  if (choices[0]) setup.coding.codec = Codec::kFloat;
  if (choices[1]) setup.room = with_ambience(choices[2] ? room_with(0) : setup.room, 2);
  if (choices[1] && !choices[2] && !choices[3]) {
    // Sources that stand, so that the microphones may go alone in long frames.
    setup.room = with_ambience(room_with(1), 2);
    setup.room.microphones_ahead = 80;
    setup.coding = {.codec = setup.coding.codec, .total_kbps = choices[0] ? 600 : 150};
  }
  setup.room.talkback = choices[3];
  setup.room.sample_rate = choices[4] ? 12000 : 8000;
  setup.room.block = 64;
  return setup;
}

}  // namespace

void fuzz(FuzzInput input) {
  const std::bitset<8> choices = input.byte();
  Simulation link;
  link.weather = {.delay = 0.001, .loss = choices[5] ? 0.1 : 0};
  link.reports_return = choices[6];
  link.sink_status = {.takes_responses = true,
                      .lacks_bank = true,
                      .needs_sources = false,
                      .playing = std::nullopt,
                      .wants_stems = choices[4]};
  link.start_decoder({.pace = {std::size_t{16} << (input.byte() % 4), 8000}});
  Simulation::Encoder& encoder = link.start_encoder(choose_stream(choices));
  encoder.talking = choices[3];
  if (!link.reports_return) encoder.sender->expect_decoders(std::nullopt);
  encoder.sender->publish(0, std::string(700, 'p'), std::string(20000, 'f'));
  // Parity and the compact form begin only after some reports.
  if (choices[7]) link.run(0.6);

  for (int step = 0; step < kMostSteps && !input.rest().empty(); ++step) {
    const auto action =
        static_cast<Action>(input.byte() % static_cast<std::size_t>(Action::kCount));
    const std::string bytes(input.chunk());
    const double stall = static_cast<double>(bytes.size()) / 500;
    link.tap = link.report_tap = [&](std::string& datagram) { alter(action, bytes, datagram); };
    if (action == Action::kRawDatagram) link.deliver(bytes);
    if (action == Action::kRawDatagram) encoder.sender->receive(bytes);
    if (action == Action::kEncoderStall) Simulation::stall(encoder.ticker, stall);
    if (action == Action::kDecoderStall) Simulation::stall(link.playback, stall);
    const Heard& heard = link.run(static_cast<double>(input.byte()) / 2000);
    expect(!std::isnan(heard.error_energy + heard.ambience_energy[1] + heard.talkback_energy[1]),
           "the sound holds no NaN");
    expect(
        std::isfinite(link.stats().latency.total_ms() + link.stats().drift_ppm + link.stats().loss),
        "the stats are finite");
    const SenderStats sent = encoder.sender->stats();
    expect(sent.redundancy <= kMostRedundancy, "redundancy is bounded");
    expect(sent.budget_kbps > 0 && sent.budget_kbps < 1e4, "the budget is bounded");
  }
}

}  // namespace roomwire::test
