// Both ends of the link in one process, with all their threads.
#include <doctest/doctest.h>

#include <future>
#include <list>

#include "net/retried.hpp"
#include "tests/net/link.hpp"
#include "tests/support/process.hpp"

namespace roomwire::test {
namespace {

TEST_CASE_FIXTURE(Link, "streams follow each other, and the audio threads never allocate") {
  const Hearer hearer(*this, {.listen = address});
  for (const std::size_t stream : {0, 1}) {
    {
      const Talker talker(*this, {.to = {address}});
      CHECK(hearer.plays(stream));
    }
    CHECK(eventually([&] { return hearer.downlink->stats().state == StreamState::kEnded; }));
  }
  CHECK(hearer.downlink->finished());
  CHECK(eventually([&] { return hearer.host.retired == hearer.host.ears.data(); }));
  CHECK(allocations == 0);
}

TEST_CASE_FIXTURE(Link, "packets are read while a stream is considered, and a refusal is told") {
  std::promise<void> decided;
  Host host;
  host.consider = [&](const StreamDescription&) {
    decided.get_future().wait();
    throw std::runtime_error("not this bank");
  };
  const Downlink downlink({.listen = address}, host);
  const Talker talker(*this, {.to = {address}});
  CHECK(eventually([&] { return downlink.stats().packets > 100; }));
  decided.set_value();
  CHECK(eventually([&] { return downlink.stats().refusal == "not this bank"; }));
  CHECK(eventually([&] {
    const auto listeners = talker.uplink.stats().listeners;
    return listeners.size() == 1 && listeners[0].refusal == "not this bank";
  }));
}

TEST_CASE_FIXTURE(Link, "responses and their switch reach the sink") {
  const Hearer hearer(*this, {.listen = address});
  Talker talker(*this, {.to = {address}});
  REQUIRE(hearer.plays());
  talker.uplink.publish(1, "", std::string(20000, 'r'));
  CHECK(eventually([&] { return talker.uplink.delivered(1); }));
  talker.uplink.switch_to(1, 0);
  CHECK(eventually([&] { return hearer.host.ears[0].response_bytes == 20000; }));
  CHECK(eventually([&] { return hearer.host.ears[0].version == 1; }));
}

TEST_CASE_FIXTURE(Link, "one open port carries both directions, for two callers") {
  const auto hall = std::make_shared<SharedPort>(SharedPort::Options{.listen = address});
  // The first caller is refused by the first room, and finds the second.
  const Hearer first_room(*this, {.port = hall}, 2);
  const Hearer second_room(*this, {.port = hall}, 1);
  const Talker stage(*this, {.port = hall});

  std::list<Hearer> hearers;
  std::list<Talker> talkers;
  for (const std::uint64_t bank : {1, 2}) {
    const auto port = std::make_shared<SharedPort>(SharedPort::Options{});
    talkers.emplace_back(*this, Uplink::Options{.to = {address}, .port = port}, bank);
    CHECK(hearers.emplace_back(*this, Downlink::Options{.port = port}).plays());
  }
  CHECK(first_room.plays());
  CHECK(second_room.plays());
  CHECK(eventually([&] { return stage.uplink.stats().decoders == 2; }));
  for (const Talker& talker : talkers) {
    CHECK(eventually([&] {
      const SenderStats stats = talker.uplink.stats();
      return stats.decoders == 1 && stats.listeners.size() == 1;
    }));
  }
  // The callers' reports and streams were each sent once, and told apart.
  CHECK(hearers.front().downlink->stats().rejected.replayed == 0);
  CHECK(first_room.downlink->stats().rejected.malformed == 0);
}

TEST_CASE_FIXTURE(Link, "through a relay, reports ride the stream that comes back") {
  const std::string shipped = ROOMWIRE_SOURCE_DIR "/config/rtpengine.conf";
  const Process relay({"rtpengine", "--config-file=" + shipped, "--foreground", "--log-stderr",
                       "--listen-ng=" + address});
  std::list<Hearer> hearers;
  std::list<Talker> talkers;
  for (const auto& [ours, theirs] : {std::pair("east", "west"), std::pair("west", "east")}) {
    const auto port = std::make_shared<SharedPort>(SharedPort::Options{});
    talkers.emplace_back(*this, Uplink::Options{.relay = {address, ours}, .port = port});
    hearers.emplace_back(*this, Downlink::Options{.relay = {address, theirs}, .port = port});
  }
  for (const Hearer& hearer : hearers) CHECK(hearer.plays());
  for (const Talker& talker : talkers) {
    CHECK(eventually([&] { return talker.uplink.stats().round_trip_ms.has_value(); }));
  }
}

TEST_CASE_FIXTURE(Link, "a shared port without a key does not reach beyond loopback") {
  CHECK_THROWS_WITH_AS(SharedPort::check({.listen = "0.0.0.0:9000"}),
                       doctest::Contains("without a key"), InputError);
  const auto port = std::make_shared<SharedPort>(SharedPort::Options{});
  CHECK_THROWS_WITH_AS(Uplink::check({.to = {"192.0.2.7:9000"}, .port = port}),
                       doctest::Contains("without a key"), InputError);
}

TEST_CASE_FIXTURE(Link, "a name or an address that is not there yet is waited for") {
  // With its empty label, this name fails without a question to any server.
  const std::string nowhere = "not..there:9000";
  const Hearer hearer(*this, {.listen = address});
  const Talker talker(*this, {.to = {nowhere, address}, .relay = {nowhere, "hall"}});
  CHECK(hearer.plays());
  CHECK(talker.uplink.stats().unreachable.size() == 2);
  CHECK_THROWS_WITH_AS(Uplink::check({.to = {nowhere}}, false),
                       doctest::Contains("cannot find the host"), InputError);

  const Hearer early(*this, {.listen = "192.0.2.7:9000", .security = {.insecure = true}});
  CHECK(early.downlink->stats().unreachable.starts_with("cannot listen on 192.0.2.7:9000"));
}

TEST_CASE("what could not be opened is opened once its network is up") {
  bool up = false;
  Retried<int> connection("127.0.0.1:9000", [&](const NamedAddress& name) {
    if (!up) throw NotUpYet("down");
    return std::make_unique<int>(name.address().port);
  });
  connection.tick(1);
  CHECK(connection.problem() == "down");
  up = true;
  connection.tick(2);
  REQUIRE(connection.get() != nullptr);
  CHECK(*connection.get() == 9000);
  CHECK(connection.problem().empty());
}

}  // namespace
}  // namespace roomwire::test
