// ADM-OSC in and out, through real sockets on loopback.
#include <doctest/doctest.h>

#include "decoder-node/adm_sender.hpp"
#include "encoder-node/sensors/positions.hpp"
#include "net/allow_list.hpp"
#include "net/osc.hpp"
#include "tests/support/loopback.hpp"
#include "tests/support/scratch_folder.hpp"
#include "tests/support/waiting.hpp"

namespace roomwire::test {
namespace {

/// Keeps the newest message for each address.
class OscPeer {
 public:
  OscPeer() {
    network_.start(0, [] {});
  }
  ~OscPeer() { network_.stop(); }

  std::uint16_t port() const { return address_.port; }
  void send(const std::string& datagram, std::uint16_t port) {
    const std::scoped_lock lock(network_.mutex());
    socket_.send(datagram, {{"127.0.0.1", port}});
  }
  OscMessage newest(const std::string& address) {
    const std::scoped_lock lock(network_.mutex());
    return heard_[address];
  }
  bool hears(const std::string& address, const std::vector<double>& numbers) {
    return eventually([&] { return newest(address).numbers == numbers; });
  }

 private:
  Address address_{{"127.0.0.1", free_port()}};
  std::map<std::string, OscMessage> heard_;
  NetworkThread network_;
  UdpSocket socket_{network_, address_, {}, [this](std::string_view datagram, const Address&) {
                      const std::vector<OscMessage> messages = parse_osc(datagram).value();
                      for (const OscMessage& message : messages) heard_[message.address] = message;
                    }};
};

TEST_CASE("positions go to a renderer from the listener's seat, and names stay text") {
  OscPeer renderer;
  const Bank::Shape bank{.microphones = circle_points({10, 8}, 1, 4)};
  const std::string name = "../*/{a,b} %s";
  std::atomic<double> y = 10;
  const AdmSender sender({.to = loopback(renderer.port()), .first_id = 5, .scale = 4}, [&] {
    return std::vector{adm_object(name, {11, y}, {}, bank), adm_object("far", {20, -10}, {}, {})};
  });
  CHECK(renderer.hears("/adm/obj/5/xyz", {-0.5, 0.25, 0}));
  CHECK(renderer.hears("/adm/obj/6/xyz", {0.5, 1, 0}));
  CHECK(renderer.newest("/adm/obj/5/name").texts == std::vector{name});
  y = 7;
  CHECK(renderer.hears("/adm/obj/5/xyz", {0.25, 0.25, 0}));
}

TEST_CASE("names of renderers and trackers that do not resolve yet stop only a check") {
  // With its empty label, this name fails without a question to any server.
  CHECK_NOTHROW(AdmSender({.to = "not..there:4001"}, [] { return std::vector<AdmObject>(1); }));
  const ScratchFolder folder;
  for (const std::string sensor :
       {"listen: 'not..there:4001'", "listen: 'not..there:4001', allow: [not..there]"}) {
    const Settings settings =
        load_settings({folder.write("room.yaml",
                                    "microphones: {circle: {count: 2, radius: 1, center: [2, 2]}}\n"
                                    "bank: {simulate: {size: [5, 5], positions: [[1, 1]]}}\n"
                                    "sources: [{sensor: {" +
                                        sensor + "}}]\n")});
    CHECK_NOTHROW(Positions(settings, load_scene(settings), true).listen(0));
    CHECK_THROWS_WITH(Positions(settings, load_scene(settings), false),
                      doctest::Contains("cannot find the host"));
  }
  CHECK_THROWS_AS(AllowList({"192.0.2..7"}), InputError);
}

TEST_CASE("an object keeps its number while other rooms join and leave") {
  OscPeer renderer;
  std::atomic<bool> joined = false;
  std::atomic<double> ahead = 1;
  const AdmSender sender({.to = loopback(renderer.port()), .first_id = 1, .scale = 4}, [&] {
    std::vector<AdmObject> objects{{"voice", {ahead, 0}, "oslo"}};
    if (joined) objects.insert(objects.begin(), {"voice", {-1, 0}, "bergen"});
    return objects;
  });
  CHECK(renderer.hears("/adm/obj/1/xyz", {0, 0.25, 0}));
  joined = true;
  CHECK(renderer.hears("/adm/obj/2/xyz", {0, -0.25, 0}));
  ahead = 2;
  CHECK(renderer.hears("/adm/obj/1/xyz", {0, 0.5, 0}));
  joined = false;
  ahead = 3;
  CHECK(renderer.hears("/adm/obj/1/xyz", {0, 0.75, 0}));
}

TEST_CASE("a query is answered where it came from, and on the reply port") {
  OscPeer console;
  OscPeer listener;
  const ScratchFolder folder;
  const std::uint16_t port = free_port();
  const Settings settings = load_settings({folder.write(
      "room.yaml",
      "microphones: {circle: {count: 2, radius: 1, center: [2, 2]}}\n"
      "bank: {simulate: {size: [5, 5], positions: [[1, 1]]}}\n"
      "sources: [{sensor: {listen: '" +
          loopback(port) + "', reply_port: " + std::to_string(listener.port()) + "}}]\n")});
  Positions positions(settings, load_scene(settings), true);
  positions.listen(0);
  console.send(encode_osc("/adm/obj/*/xy", {0.5F, 0.25F}), port);
  console.send(encode_osc("/adm/obj/1/y", {}), port);
  CHECK(console.hears("/adm/obj/1/y", {0.25}));
  CHECK(listener.hears("/adm/obj/1/y", {0.25}));
  CHECK(positions.stats(0)->may_rest);
}

}  // namespace
}  // namespace roomwire::test
