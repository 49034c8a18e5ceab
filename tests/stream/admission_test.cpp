// What a decoder does before it plays a stream, and what an encoder will not send.
#include <doctest/doctest.h>

#include "tests/stream/simulation.hpp"
#include "tests/support/allocations.hpp"

namespace roomwire::test {
namespace {

TEST_CASE("a stream that was refused for a passing cause plays once that has passed") {
  Simulation link;
  int offers = 0;
  std::optional<std::string> cause = "too little memory";
  link.objection = [&](const StreamDescription&) { return ++offers, cause; };
  link.start_decoder();
  const auto& encoder =
      link.start_encoder({.room = room_with(1), .coding = {.codec = Codec::kFloat}});
  link.run(1);
  for (int tenth = 0; tenth < 300; ++tenth) {
    link.run(0.1);
    REQUIRE(link.stats().state == StreamState::kRefused);
    REQUIRE(encoder.sender->stats().listeners.at(0).refusal == cause);
  }
  CHECK(offers == 6);

  cause.reset();
  link.run(8.5);
  CHECK(link.stats().state == StreamState::kPlaying);
  CHECK(link.run(1).silent_blocks == 0);
  CHECK(encoder.sender->stats().listeners.at(0).refusal.empty());
}

TEST_CASE("a refused stream that is tried again does not displace one that plays") {
  Simulation link;
  link.objection = [](const StreamDescription&) { return "not now"; };
  link.start_decoder();
  link.start_encoder({.room = room_with(1)});
  link.run(1);
  link.objection = [](const StreamDescription&) { return std::nullopt; };
  link.start_encoder({.room = room_with(2)});
  link.run(10);
  CHECK(link.stats().streams == 1);
}

TEST_CASE("a stream's buffers are made by a job, and nothing that came before is lost") {
  Simulation link;
  std::vector<std::string> sent;
  link.tap = [&](const std::string& datagram) { sent.push_back(datagram); };
  link.start_encoder({.room = room_with(4)});
  link.run(0.01);
  link.start_decoder();
  Receiver& receiver = *link.receiver;
  CHECK(allocations_in([&] { receiver.receive(sent.front()); }) < 100);
  for (std::size_t at = 1; at + 1 < sent.size(); ++at) CHECK(receiver.receive(sent[at]));
  CHECK(receiver.stats().state == StreamState::kStarting);
  CHECK(allocations_in([&] { link.deliver(sent.back()); }) > 1000);
  CHECK(receiver.stats().streams == 1);
  CHECK(receiver.stats().packets == sent.size());
}

TEST_CASE("a stream whose buffers would not fit in memory is refused before they are made") {
  Simulation link;
  link.start_decoder({.buffer = {.fixed_ms = 1e11}});
  link.start_encoder({});
  link.run(0.5);
  CHECK(link.stats().refusal.starts_with("its jitter buffer needs"));
}

TEST_CASE("responses that are too large are not sent, and the sound goes on") {
  Simulation link;
  link.sink_status.takes_responses = true;
  link.start_decoder();
  Sender& sender = *link.start_encoder({.room = room_with(1)}).sender;
  link.run(1);
  sender.publish(1, "", std::string(kLargestResponses + 1, 'r'));
  CHECK(link.run(1).silent_blocks == 0);
  CHECK(link.stats().rejected.malformed == 0);
  CHECK(sender.stats().rates.responses == 0);
}

}  // namespace
}  // namespace roomwire::test
