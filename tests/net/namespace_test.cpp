// Hosts with several addresses and names, each in a network of its own.
#include <arpa/inet.h>
#include <doctest/doctest.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstring>
#include <fstream>

#include "control/osc_control.hpp"
#include "files/text.hpp"
#include "net/osc.hpp"
#include "tests/net/link.hpp"
#include "tests/support/process.hpp"

namespace roomwire::test {
namespace {

constexpr const char* kInside = "ROOMWIRE_TEST_NAMESPACE";
const SecuritySettings kOpen{.insecure = true};

/// Runs the current test case again in new namespaces, with nothing but loopback and an /etc/hosts
/// of its own. It is true only in that run.
bool is_in_own_network() {
  if (std::getenv(kInside) != nullptr) return true;
  const ScratchFolder folder;
  folder.write("hosts",
               "127.0.0.1 localhost\n192.0.2.1 both.test\n2001:db8::1 both.test\n"
               "198.51.100.1 astray.test\n2001:db8::1 astray.test\n");
  const std::string setup =
      "ip link set lo up; mount --bind hosts /etc/hosts; for host in 1 2; do "
      "ip address add 192.0.2.$host/32 dev lo; ip address add 2001:db8::$host/128 dev lo nodad; "
      "done";
  const auto inside = [&](const std::string& command) {
    return run({"unshare", "-rnm", "sh", "-ec", "PATH=$PATH:/usr/sbin; " + setup + "; " + command},
               folder.path());
  };
  if (const Outcome probe = inside("true"); probe.status != 0) {
    MESSAGE("skipped, since no network namespace can be made here: ", probe.output);
    return false;
  }
  const Outcome outcome =
      inside(fmt::format(R"({}=1 exec "{}" -tc="{}")", kInside,
                         std::filesystem::read_symlink("/proc/self/exe").string(),
                         replaced(doctest::getContextOptions()->currentTest->m_name, ",", "?")));
  CHECK_MESSAGE((outcome.status == 0 && outcome.says(" 1 passed | 0 failed")), outcome.output);
  return false;
}

/// Keeps who has sent to it.
class Peer {
 public:
  explicit Peer(const Address& local)
      : socket_(network_, local, {},
                [this](std::string_view, const Address& from) { heard_ = from; }) {
    network_.start(0, [] {});
  }
  ~Peer() { network_.stop(); }

  void send(std::string_view datagram, const Address& to) { socket_.send(datagram, to); }
  std::optional<Address> heard() const {
    const std::scoped_lock lock(network_.mutex());
    return heard_;
  }

 private:
  std::optional<Address> heard_;
  NetworkThread network_;
  UdpSocket socket_;
};

/// The TTL and the DSCP of the next packet that comes to a group on loopback.
std::pair<int, int> marks_on(const char* group, std::uint16_t port) {
  const int listener = socket(AF_INET, SOCK_DGRAM, 0);
  const auto set = [&](int level, int name, const auto& value) {
    REQUIRE(setsockopt(listener, level, name, &value, sizeof value) == 0);
  };
  const sockaddr_in local{AF_INET, htons(port), {inet_addr(group)}};
  REQUIRE(bind(listener, reinterpret_cast<const sockaddr*>(&local), sizeof local) == 0);
  set(IPPROTO_IP, IP_RECVTTL, 1);
  set(IPPROTO_IP, IP_RECVTOS, 1);
  set(SOL_SOCKET, SO_RCVTIMEO, timeval{.tv_sec = 10});
  set(IPPROTO_IP, IP_ADD_MEMBERSHIP, ip_mreq{local.sin_addr, {htonl(INADDR_LOOPBACK)}});
  alignas(cmsghdr) std::array<char, 128> control{};
  msghdr header{.msg_control = control.data(), .msg_controllen = control.size()};
  std::pair marks(-1, -1);
  if (recvmsg(listener, &header, 0) >= 0) {
    for (cmsghdr* part = CMSG_FIRSTHDR(&header); part != nullptr;
         part = CMSG_NXTHDR(&header, part)) {
      if (part->cmsg_type == IP_TTL) std::memcpy(&marks.first, CMSG_DATA(part), sizeof(int));
      if (part->cmsg_type == IP_TOS) marks.second = *CMSG_DATA(part) >> 2;
    }
  }
  close(listener);
  return marks;
}

TEST_CASE("a host answers from the address that was called, for as long as it has that") {
  if (!is_in_own_network()) return;
  for (const auto& [wildcard, net] : {std::pair<std::string, std::string>("0.0.0.0", "192.0.2."),
                                      {"::", "192.0.2."},
                                      {"::", "2001:db8::"}}) {
    CAPTURE(wildcard);
    Peer host(Address{{wildcard, 9000}});
    Peer caller(Address{{net + "1", 9001}});
    caller.send("call", {{net + "2", 9000}});
    REQUIRE(eventually([&] { return host.heard().has_value(); }));
    Address back = *host.heard();
    host.send("answer", back);
    REQUIRE(eventually([&] { return caller.heard().has_value(); }));
    CHECK(caller.heard()->host == net + "2");

    back.called = net + "3";
    host.send("answer", back);
    CHECK(eventually([&] { return caller.heard()->host == net + "1"; }));
  }
}

TEST_CASE_FIXTURE(Link, "a name is reached at whichever of its addresses listens") {
  if (!is_in_own_network()) return;
  {
    const Hearer hearer(*this, {.listen = "[2001:db8::1]:9000", .security = kOpen});
    const Talker talker(*this, {.to = {"both.test:9000"}});
    CHECK(hearer.plays());
  }
  {
    // The first address of this name is not the listener's, and has no route.
    const Site called(*this, {.listen = "astray.test:9001", .security = kOpen});
    const Site caller(*this, {.listen = "0.0.0.0:9002", .security = kOpen}, {"astray.test:9001"});
    CHECK(called.hearer.plays());
    CHECK(caller.hearer.plays());
  }
  const Site called(*this, {.listen = "[2001:db8::1]:9003", .security = kOpen});
  const Site caller(*this, {.security = kOpen}, {"both.test:9003"});
  CHECK(caller.hearer.plays());
  CHECK(eventually([&] { return caller.sent().decoders == 1; }));
  CHECK(AllowList({"both.test"}).admits("2001:db8::1"));
}

TEST_CASE_FIXTURE(Link, "a relay is found at the second address of its name") {
  if (!is_in_own_network()) return;
  const Process relay({"rtpengine", "--config-file=none", "--foreground", "--table=-1",
                       "--interface=2001:db8::1", "--listen-ng=[2001:db8::1]:2223"});
  const Talker talker(*this, {.relay = {"both.test:2223", "hall"}});
  const Hearer hearer(*this, {.relay = {"both.test:2223", "hall"}, .security = kOpen});
  CHECK(eventually([&] { return hearer.host.ears[0].good_blocks > 10; }));
}

TEST_CASE_FIXTURE(Link,
                  "every kind of sender keeps to the multicast interface, the TTL and the DSCP") {
  if (!is_in_own_network()) return;
  for (const std::size_t dscp : {0U, 46U}) {
    const std::pair wanted(7, static_cast<int>(dscp));
    for (const char* listen : {"", "0.0.0.0:9000", "[::]:9000"}) {
      CAPTURE(listen);
      const Site site(*this, {listen, {"lo", 7}, dscp, kOpen}, {"239.1.2.3:9100"});
      CHECK(marks_on("239.1.2.3", 9100) == wanted);
    }
    const Talker talker(*this, {.to = {"239.1.2.3:9100"}, .multicast = {"lo", 7}, .dscp = dscp});
    CHECK(marks_on("239.1.2.3", 9100) == wanted);
  }
}

TEST_CASE("OSC control begins once its names resolve") {
  if (!is_in_own_network()) return;
  Desk desk;
  const OscControl control(desk, {"node.test:9750", {"console.test"}, "console.test:9751"});
  Peer console(Address{{"192.0.2.2", 9751}});
  std::ofstream("/etc/hosts", std::ios::app) << "192.0.2.1 node.test\n192.0.2.2 console.test\n";
  CHECK(eventually([&] {
    console.send(encode_osc("/master/mute", {1.0F}), {{"192.0.2.1", 9750}});
    return console.heard().has_value();
  }));
}

}  // namespace
}  // namespace roomwire::test
