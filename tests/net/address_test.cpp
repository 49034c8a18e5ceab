#include "net/address.hpp"

#include <doctest/doctest.h>

#include "files/input_error.hpp"
#include "net/address_chooser.hpp"
#include "net/relay_protocol.hpp"

namespace roomwire {
namespace {

TEST_CASE("an address is a host and a port") {
  CHECK(parse_host_port("hall.example:5004") == HostPort{"hall.example", 5004});
  CHECK(parse_host_port("[2001:db8::7]:65535") == HostPort{"2001:db8::7", 65535});
  CHECK(parse_host_port("[::1]:9").text() == "[::1]:9");
  for (const char* bad : {"", "hall", "5004", ":5004", "hall:", "hall:0", "hall:65536", "hall:-1",
                          "hall:5k", "::1:5004", "[::1]", "[::1:5004", "udp://hall:5004"}) {
    INFO(bad);
    CHECK_THROWS_AS(parse_host_port(bad), InputError);
  }
}

TEST_CASE("an address knows whether it leaves the machine, however it was written") {
  const auto address = [](const char* host) { return resolve({host, 5004}); };
  CHECK(address("localhost").is_loopback());
  CHECK(address("0:0:0:0:0:0:0:1").is_loopback());
  CHECK_FALSE(address("0.0.0.0").is_loopback());
  CHECK_FALSE(address("::").is_loopback());
  CHECK(address("239.1.2.3").is_multicast());
  CHECK(address("FF15::1").is_multicast());
  CHECK_FALSE(address("240.1.2.3").is_multicast());
  CHECK_FALSE(address("ff::1").is_multicast());
}

TEST_CASE("a name's other addresses get short turns until one answers, and the first loses none") {
  const std::vector<Address> all{{{"192.0.2.1", 9}}, {{"192.0.2.2", 9}}, {{"2001:db8::1", 9}}};
  AddressChooser addresses;
  double now = 1000;
  // The share of the next ten seconds for which the last address is on trial.
  const auto run = [&](const Address& chosen, bool answered) {
    double share = 0;
    for (int tick = 0; tick < 1000; ++tick) {
      addresses.tick(all, now += 0.01);
      if (answered) addresses.hear(chosen, now);
      REQUIRE(addresses.chosen() == chosen);
      share += addresses.on_trial() == all[2] ? 0.001 : 0;
    }
    return share;
  };
  CHECK(std::abs(run(all[0], false) - 1.0 / 6) < 0.03);
  CHECK_FALSE(addresses.hear({{"192.0.2.9", 9}}, now));
  CHECK(addresses.hear(all[1], now));
  CHECK(run(all[1], true) == 0);
  addresses.hear(all[2], now);
  addresses.give_up(now);
  CHECK(run(all[1], false) > 0.1);
  addresses.give_up(now);
  CHECK(addresses.chosen() == all[2]);
}

TEST_CASE("a relay's answer is read past the values that we do not need") {
  const std::string answer = "7 d7:createdi17e4:tagsd1:al1:xi-2eee6:result2:oke";
  const std::optional<RelayMessage> message = parse_relay_message(answer);
  REQUIRE(message);
  CHECK(encode_relay_message(*message) == "7 d6:result2:oke");
  CHECK(message->number("/created") == 17);
  CHECK(message->details.count("/tags/a") == 2);
  CHECK_FALSE(parse_relay_message("7 d1:a" + std::string(9999, 'l') + std::string(10000, 'e')));
  for (std::size_t size = 0; size < answer.size(); ++size) {
    CHECK_FALSE(parse_relay_message(answer.substr(0, size)));
  }
}

TEST_CASE("a session description gives its address") {
  for (const Address& address : {Address{{"192.0.2.7", 30000}}, Address{{"2001:db8::7", 30002}}}) {
    CHECK(media_address(describe_session(address, "sendonly")) == address);
  }
  CHECK_FALSE(media_address(describe_session({{"hall.example", 30000}}, "sendonly")));
}

}  // namespace
}  // namespace roomwire
