// A site's own stream, by each way in which it can come back.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include "net/udp.hpp"
#include "tests/net/link.hpp"

namespace roomwire::test {
namespace {

/// Sends whatever it gets to everybody who has sent to it, the sender included.
class Reflector {
 public:
  Reflector(const std::string& address, bool rewrites_ssrc)
      : socket_(network_, resolve(parse_host_port(address)), {},
                [this, rewrites_ssrc](std::string_view datagram, const Address& from) {
                  if (std::ranges::count(members_, from) == 0) members_.push_back(from);
                  std::string copy(datagram);
                  if (rewrites_ssrc) copy.at(8) ^= 1;
                  for (const Address& member : members_) socket_.send(copy, member);
                }) {
    network_.start(0, [] {});
  }
  ~Reflector() { network_.stop(); }

 private:
  std::vector<Address> members_;
  NetworkThread network_;
  UdpSocket socket_;
};

TEST_CASE_FIXTURE(Link, "a site that calls itself says so, and plays the far site") {
  const Site here(*this, {.listen = address}, {address});
  CHECK(eventually([&] { return here.sent().comes_back_from == address; }));
  CHECK(here.heard().state == StreamState::kWaiting);

  const Site there(*this, {}, {address});
  CHECK(here.hearer.plays());
  CHECK(there.hearer.plays());
  CHECK(here.heard().streams == 1);
  CHECK(there.sent().comes_back_from.empty());
}

TEST_CASE_FIXTURE(Link, "behind a reflector each site plays the other, and not itself") {
  for (const bool rewrites_ssrc : {false, true}) {
    CAPTURE(rewrites_ssrc);
    const Reflector reflector(address, rewrites_ssrc);
    const Site here(*this, {}, {address});
    CHECK(eventually([&] { return here.sent().comes_back_from == address; }));
    CHECK(here.heard().state == StreamState::kWaiting);

    const Site there(*this, {}, {address});
    CHECK(here.hearer.plays());
    CHECK(there.hearer.plays());
    CHECK(here.heard().rejected.replayed == 0);
  }
}

TEST_CASE_FIXTURE(Link, "a far room with a port of its own does not play the site's stream") {
  const auto port = std::make_shared<SharedPort>(SharedPort::Options{});
  const Hearer room(*this, {.listen = address, .port = port});
  const Talker own(*this, {.to = {address}, .port = port});
  CHECK(eventually([&] { return !own.uplink.stats().comes_back_from.empty(); }));
  CHECK(room.downlink->stats().state == StreamState::kWaiting);
  const Talker far(*this, {.to = {address}});
  CHECK(room.plays());
}

TEST_CASE_FIXTURE(Link, "two sites on one multicast group play each other, and report") {
  const std::string group = fmt::format("239.255.77.2:{}", free_port());
  const SharedPort::Options member{
      .listen = group, .multicast = {"lo", 0}, .security = {.insecure = true}};
  const Site here(*this, member, {group});
  CHECK(eventually([&] { return here.sent().packets > 100; }));
  CHECK(here.heard().state == StreamState::kWaiting);

  const Site there(*this, member, {group});
  for (const Site* site : {&here, &there}) {
    CHECK(site->hearer.plays());
    CHECK(site->sent().decoders == 1);
    CHECK(site->sent().comes_back_from.empty());
    CHECK(site->heard().rejected.replayed == 0);
  }
}

}  // namespace
}  // namespace roomwire::test
