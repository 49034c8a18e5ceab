// Learned responses on their way to decoders that lose packets, join late and restart.
#include <doctest/doctest.h>
#include <roomwire.pb.h>

#include "tests/stream/simulation.hpp"

namespace roomwire::test {
namespace {

std::string noise(std::size_t size, unsigned seed) {
  std::mt19937 random(seed);
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random());
  return bytes;
}

struct LearningLink : Simulation {
  LearningLink() {
    sink_status.takes_responses = true;
    start_decoder();
    Setup setup{.room = room_with(1), .coding = {.frame_ms = 5, .bitrate_kbps = 64}};
    setup.coding.total_kbps = 768;
    sender = start_encoder(setup).sender.get();
  }

  /// At most 60.
  double seconds_until(const std::function<bool()>& condition) {
    const double start = clock.time;
    while (!condition() && clock.time < start + 60) run(0.05);
    return clock.time - start;
  }
  double seconds_until_held(ResponseId id) {
    return seconds_until([&] { return responses.contains(id); });
  }

  Sender* sender = nullptr;
  std::string preview = noise(12000, 1);
  std::string full = noise(100001, 2);
};

TEST_CASE_FIXTURE(LearningLink, "an update comes through 20% loss, and little is sent twice") {
  weather = {.jitter = 0.004, .loss = 0.2};
  run(3);
  sender->publish(1, preview, full);
  CHECK_FALSE(sender->delivered(1));
  double kilobits = 0;
  const double seconds = seconds_until([&] {
    kilobits += 0.05 * sender->stats().rates.responses;
    return sender->delivered(1);
  });
  CHECK(seconds < 7);
  CHECK((responses == std::map<ResponseId, std::string>{{{1}, full}}));
  CHECK(kilobits < 1.45 * 800);
  sender->switch_to(1, 1234567);
  run(2);
  CHECK((switches == std::vector<ResponseSwitch>{{1, 1234567}}));
  CHECK(stats().response_version == 1);
  CHECK(sender->stats().rates.responses == 0);
}

TEST_CASE_FIXTURE(LearningLink, "an update does not disturb the sound on a link with no room") {
  weather.capacity_kbps = 790;
  run(2);
  const std::uint64_t concealed = stats().concealed_frames;
  sender->publish(1, "", full);
  CHECK(run(3).jumps <= 1);
  CHECK(sender->delivered(1));
  CHECK(stats().concealed_frames <= concealed + 2);
  CHECK(stats().lost_packets == 0);
}

TEST_CASE_FIXTURE(LearningLink, "a decoder that restarts in mid-update gets all that it needs") {
  sender->publish(1, preview, full);
  run(1);
  sender->switch_to(1, 48000);
  run(3);
  const std::string next = noise(80000, 3);
  sender->publish(2, preview, next);
  run(0.4);
  REQUIRE_FALSE(responses.contains({2}));
  sink_status.playing.reset();
  start_decoder();
  CHECK(seconds_until_held({1, true}) < 1.5);
  CHECK(switches.at(0).version == 1);
  CHECK(seconds_until([&] { return sender->delivered(2); }) < 4);
  CHECK(responses[{2}] == next);
  CHECK(responses[{1, true}] == preview);
}

TEST_CASE_FIXTURE(LearningLink, "the bank's own responses go only to a decoder that lacks them") {
  sender->publish(0, preview, full);
  run(2);
  CHECK(responses.empty());
  CHECK(sender->stats().bytes < 2 * 200 * 125);
  sink_status.lacks_bank = true;
  CHECK(seconds_until_held({0, true}) < 1);
  CHECK(seconds_until_held({0}) < 3);
  CHECK(responses[{0}] == full);
}

TEST_CASE_FIXTURE(LearningLink, "without reports the responses go round, for whoever joins") {
  reports_return = false;
  sender->expect_decoders(std::nullopt);
  weather.loss = 0.15;
  run(1);
  sender->publish(1, preview, full);
  CHECK(seconds_until([&] { return sender->delivered(1); }) < 8);
  run(0.1);
  CHECK(responses[{1}] == full);
  sender->switch_to(1, 0);
  for (const double later : {3.0, 1.7}) {
    run(later);
    start_decoder();
    CHECK(seconds_until_held({1, true}) < 3.5);
    CHECK(responses[{1, true}] == preview);
    CHECK(switches.size() == 1);
  }
  CHECK(sender->stats().rates.responses < 0.12 * 768);
  CHECK(seconds_until_held({1}) < 40);
  CHECK(responses[{1}] == full);
}

TEST_CASE_FIXTURE(LearningLink, "responses that the sink rejects are counted, and not sent again") {
  run(1);
  sender->publish(1, "", "bad" + preview);
  run(3);
  CHECK(stats().rejected_responses == 1);
  CHECK_FALSE(sender->delivered(1));
  CHECK(sender->stats().listeners.at(0).rejects_responses);
  CHECK(sender->stats().rates.responses == 0);
  sender->publish(2, "", preview);
  run(1);
  CHECK(sender->delivered(2));
  CHECK_FALSE(sender->stats().listeners.at(0).rejects_responses);
}

TEST_CASE("chunks that make no sense are invalid, and many versions take bounded room") {
  wire::Chunk good;
  good.set_size(1000);
  good.set_data(std::string(kChunkBytes, 'c'));
  REQUIRE(ResponseAssembler::is_valid(good));
  using Spoil = void (*)(wire::Chunk&);
  for (const Spoil spoil : std::initializer_list<Spoil>{
           [](auto& chunk) { chunk.set_size(kLargestResponses + 1); },
           [](auto& chunk) { chunk.set_size(0); }, [](auto& chunk) { chunk.set_index(3); },
           [](auto& chunk) { chunk.set_index(4); }, [](auto& chunk) { chunk.set_id(1ULL << 40); },
           [](auto& chunk) { chunk.set_parity_row(kCodeRows); }}) {
    wire::Chunk bad = good;
    spoil(bad);
    CHECK_FALSE(ResponseAssembler::is_valid(bad));
  }
  ResponseAssembler assembler;
  for (std::uint64_t id = 0; id < 100; ++id) {
    good.set_id(id);
    assembler.add(good);
  }
  wire::Rendering rendering;
  assembler.report(rendering);
  CHECK(rendering.missing_size() == 3);
}

TEST_CASE("the sources may be left out only if every decoder is known and can do without") {
  const auto sources_for = [](std::optional<std::size_t> expected, const auto& fill) {
    ReportCollector reports(7);
    wire::Message message;
    message.mutable_report()->set_stream(7);
    fill(*message.mutable_report());
    Rejections rejected;
    REQUIRE(reports.hear({1, 1}, message, 0, {}, rejected) != nullptr);
    return reports.audience(expected, 0).sources;
  };
  using enum FrameCoder::Sources;
  const auto renders = [](wire::Report& report) { report.mutable_rendering()->set_playing(0); };
  CHECK(sources_for(1, renders) == kOptional);
  CHECK(sources_for(2, renders) == kRequired);
  CHECK(sources_for(std::nullopt, renders) == kRequired);
  CHECK(sources_for(1, [](auto&) {}) == kRequired);
  CHECK(sources_for(1, [](auto& report) { report.mutable_rendering(); }) == kUnwanted);
  CHECK(sources_for(1, [](auto& report) { report.mutable_rendering()->set_needs_sources(true); }) ==
        kRequired);
}

}  // namespace
}  // namespace roomwire::test
