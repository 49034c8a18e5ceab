// Random bytes seldom get past the envelope, so this also alters the datagrams of a running stream.
#include <roomwire.pb.h>

#include <cmath>
#include <utility>

#include "tests/fuzz/fuzz.hpp"
#include "tests/stream/simulation.hpp"

namespace roomwire::test {
namespace {

constexpr std::size_t kRtpHeaderBytes = 12;
constexpr int kMostSteps = 12;

/// Protobuf's last value for a field wins, so merging bytes into a part overrides its fields.
void merge(std::size_t part, const std::string& bytes, wire::Message& message) {
  wire::Sound& sound = *message.mutable_sound();
  if (part == 0) sound.MergeFromString(bytes);
  if (part == 1 && sound.runs_size() > 0) sound.mutable_runs(0)->MergeFromString(bytes);
  if (part == 2 && sound.runs_size() > 0) sound.mutable_runs(0)->set_audio(0, bytes);
  if (part == 3 && message.has_description()) message.mutable_description()->MergeFromString(bytes);
  if (part == 4) message.mutable_report()->MergeFromString(bytes);
  if (part == 5) message.MergeFromString(bytes);
}

void alter(std::size_t part, const std::string& bytes, std::string& datagram) {
  wire::Envelope envelope;
  wire::Message message;
  envelope.ParseFromString(datagram.substr(kRtpHeaderBytes));
  message.ParseFromString(envelope.plain());
  merge(part, bytes, message);
  envelope.set_plain(message.SerializeAsString());
  if (part == 6) envelope.MergeFromString(bytes);
  datagram = datagram.substr(0, kRtpHeaderBytes) + envelope.SerializeAsString();
}

}  // namespace

void fuzz(FuzzInput input) {
  const std::size_t choices = input.byte();
  Simulation::Setup setup{.room = room_with(1, 1), .coding = {.frame_ms = 10}};
  setup.room.sample_rate = 8000;
  setup.room.block = 64;
  if (choices % 2 == 1) setup.coding.codec = Codec::kFloat;
  Simulation link;
  link.weather.delay = 0.001;
  link.start_decoder({.pace = {std::size_t{16} << (choices / 2 % 4), setup.room.sample_rate}});
  Simulation::Encoder& encoder = link.start_encoder(setup);

  for (int step = 0; step < kMostSteps && !input.rest().empty(); ++step) {
    const std::size_t action = input.byte() % 10;
    const std::string bytes(input.chunk());
    link.tap = link.report_tap = [&](std::string& datagram) { alter(action, bytes, datagram); };
    if (action == 7) link.deliver(bytes);
    if (action == 7) encoder.sender->receive(bytes);
    if (action == 8) Simulation::stall(encoder.ticker, static_cast<double>(bytes.size()) / 500);
    if (action == 9) Simulation::stall(link.playback, static_cast<double>(bytes.size()) / 500);
    const Heard& heard = link.run(static_cast<double>(input.byte()) / 2000);
    expect(!std::isnan(heard.error_energy), "the sound holds no NaN");
    expect(
        std::isfinite(link.stats().latency.total_ms() + link.stats().drift_ppm + link.stats().loss),
        "the stats are finite");
    expect(encoder.sender->stats().redundancy <= kMostRedundancy, "redundancy is bounded");
  }
}

}  // namespace roomwire::test
