// The ways in: the secret, HTTP and OSC.

#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "control/osc_api.hpp"
#include "control/remote.hpp"
#include "files/input_error.hpp"
#include "files/text.hpp"
#include "tests/control/groups.hpp"
#include "tests/support/loopback.hpp"
#include "tests/support/process.hpp"

namespace roomwire::test {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using Texts = std::vector<std::string>;

constexpr const char* kSecret = "abcd-efgh-jkmn-pqrs-tvwx";

TEST_CASE("a secret is made once, for its owner alone, and forgives a phone's typing") {
  const ScratchFolder folder;
  const DeskSecret made(folder / "new/secret");
  const std::string text = contents(folder / "new/secret");
  CHECK(text.size() == 25);
  CHECK(fs::status(folder / "new/secret").permissions() ==
        (fs::perms::owner_read | fs::perms::owner_write));
  CHECK(made.matches(text));
  CHECK(DeskSecret(folder / "new/secret").matches(text));
  CHECK_FALSE(DeskSecret(folder / "other").matches(text));

  const DeskSecret saved(folder.write("notepad", std::string("\xEF\xBB\xBF") + kSecret + "\r\n"));
  CHECK(saved.matches("ABCD EFGH jkmnpqrs-tvwx"));
  CHECK_FALSE(saved.matches("abcd-efgh-jkmn-pqrs-tvw"));
  CHECK_FALSE(saved.matches(""));
  CHECK_THROWS_AS(DeskSecret(folder.write("empty", "\n")), InputError);
  CHECK_THROWS_AS(DeskSecret(folder.write("weak", "1234")), InputError);
}

struct Node {
  Node() {
    desk.declare(sent_room());
    desk.declare(far_room("oslo"));
  }

  int post(const std::string& body,
           const std::string& authorization = std::string("Bearer ") + kSecret,
           const std::string& origin = "") {
    const auto answer =
        http.post({"127.0.0.1:9740", origin, authorization, body.size(), body}, now);
    json = nlohmann::json::parse(answer.json);
    CHECK(json.contains("error") == (answer.status != 200));
    return answer.status;
  }

  /// The replies, each as "address value".
  Texts send(const std::string& address, const std::vector<OscArgument>& arguments = {}) {
    return readable(osc.receive(encode_osc(address, arguments), now));
  }

  static Texts readable(const Texts& datagrams) {
    Texts texts;
    for (const std::string& datagram : datagrams) {
      const OscMessage message = parse_osc(datagram).value().at(0);
      const std::string& text = message.texts.back();
      texts.push_back(message.address + " " +
                      (text.empty() ? fmt::format("{}", message.numbers.back()) : text));
    }
    return texts;
  }

  ScratchFolder folder;
  Desk desk;
  HttpApi http{desk, DeskSecret(folder.write("secret", kSecret))};
  OscApi osc{desk};
  Desk::Clock::time_point now;
  nlohmann::json json;
};

TEST_CASE_FIXTURE(Node, "a request sets several controls, and is answered with the desk") {
  CHECK(post(R"({"/send/source/cello/gain": -6, "/master/mute": true})") == 200);
  CHECK(json["master_mute"] == true);
  CHECK(json["groups"][0]["strips"][1]["gain_db"] == -6);
  CHECK(json["groups"][0]["strips"][1]["silenced_by"] == "master");
}

TEST_CASE_FIXTURE(Node, "a request that is refused has its reason, and changes nothing") {
  const std::string mute = R"({"/master/mute": true})";
  const std::string bearer = std::string("Bearer ") + kSecret;
  CHECK(post(mute, "") == 401);
  CHECK(post(mute, "Bearer ") == 401);
  CHECK(post(mute, "Bearer abcd-efgh-jkmn-pqrs-tvwy") == 401);
  for (const char* origin : {"http://127.0.0.1:8000", "null", "http://127.0.0.1:97400"}) {
    CHECK(post(mute, bearer, origin) == 403);
  }
  for (const char* body :
       {"", "[]", "{", "true", R"({"/master/mute": null})", "{\"\xff\": 1}",
        R"({"/send/ambience/gain": 1e999})", R"({"/send/ambience/gain": "3"})"}) {
    CHECK_MESSAGE(post(body) == 400, body);
  }
  CHECK(post(R"({"a": )" + std::string(4000, '[') + std::string(4000, ']') + "}") == 400);
  CHECK(post(mute + std::string(HttpApi::kLargestBody, ' ')) == 413);
  CHECK(post(R"({"/master/mute": true, "/send/ambience/gain": 60})") == 422);
  CHECK(json["error"] == "/send/ambience/gain takes -120 (off) to 40 dB, not 60");
  CHECK(HttpApi(desk, std::nullopt).post({.authorization = bearer, .body = mute}).status == 403);
  CHECK(desk.view().revision == 0);
  CHECK(post(mute, bearer, "http://127.0.0.1:9740") == 200);
}

TEST_CASE_FIXTURE(Node,
                  "requests are limited, and those without the secret use none of the limit") {
  for (int i = 0; i < 100; ++i) post("{}", "");
  for (int i = 0; i < 50; ++i) REQUIRE(post("{}") == 200);
  CHECK(post(R"({"/master/mute": true})") == 429);
  CHECK_FALSE(desk.view().master_mute);
  now += 30ms;
  CHECK(post("{}") == 200);
}

TEST_CASE_FIXTURE(Node, "OSC sets, asks and tells of changes") {
  CHECK(osc.news().size() == 22);
  CHECK(send("/send/source/violin/gain", {-6.5F}).empty());
  CHECK(send("/play/*/source/*/mute", {1}).empty());
  CHECK(send("/send/source/*/gain") ==
        Texts{"/send/source/cello/gain 0", "/send/source/violin/gain -6.5"});
  CHECK(readable(osc.news()) == Texts{"/play/oslo/source/flute/mute 1",
                                      "/play/oslo/source/harp/mute 1",
                                      "/send/source/violin/gain -6.5"});
  CHECK(osc.news().empty());
}

TEST_CASE_FIXTURE(Node, "a console's button starts an action once, and a wildcard never does") {
  std::atomic<int> checks = 0;
  desk.offer_action(
      Button::kSoundCheck, [&](const std::string&) { ++checks; }, [] { return ButtonStatus{}; });
  const std::jthread main_thread = supervised(desk);
  CHECK(send("/sound_check", {1.0F}).empty());
  CHECK(send("/sound_check", {0.0F}).empty());
  CHECK(send("/*", {1}) == Texts{"/refused this node has no such control"});
  CHECK(eventually([&] { return checks == 1; }));
  CHECK(send("/sound_check").empty());
  CHECK(eventually([&] { return checks == 2; }));
}

TEST_CASE_FIXTURE(Node, "a console's fader at the bottom shuts its strip, wherever that is") {
  for (const char* fader : {"/send/source/violin/gain", "/send/*/v*/gain"}) {
    for (const float bottom : {-120.0F, -144.0F, -193.0F, -INFINITY}) {
      send(fader, {-6.0F});
      CHECK(send(fader, {bottom}).empty());
      CHECK(desk.gains(sent_room()).sources[0] == 0);
    }
    CHECK(send(fader, {NAN}).size() == 1);
    CHECK(send(fader, {INFINITY}).size() == 1);
  }
}

TEST_CASE_FIXTURE(Node, "a press that the main thread has no time for holds up no console") {
  bool recording = false;
  desk.offer_switch(
      Button::kRecord, [&](bool on) { recording = on; }, [&] { return ButtonStatus{recording}; });
  CHECK(send("/record", {1}).empty());
  CHECK(send("/master/mute", {1}).empty());
  CHECK(desk.view().master_mute);
  desk.supervise();
  CHECK(recording);
}

TEST_CASE_FIXTURE(Node, "bad OSC is refused with its reason") {
  CHECK(send("/master/mute", {1, 1}) == Texts{"/refused a control takes one value"});
  CHECK(send("/send/ambience/gain", {"loud"}) ==
        Texts{"/refused /send/ambience/gain takes a number of decibels"});
  CHECK(send("/learn", {std::string(9000, 'x')}) ==
        Texts{"/refused the datagram is over 8192 bytes"});
  CHECK(readable(osc.receive("mute", now)) == Texts{"/refused the datagram is not OSC"});
  for (int i = 0; i < 1000; ++i) send("/master/mute");
  CHECK(send("/master/mute", {1}) ==
        Texts{"/refused too many requests; the limit is 1000 a second"});
  CHECK(desk.view().revision == 0);
}

TEST_CASE_FIXTURE(Node, "OSC control needs its senders, and obeys only those") {
  CHECK_THROWS_WITH_AS(load_settings({.assignments = {"control.osc.listen=127.0.0.1:9750"}}),
                       doctest::Contains("needs its senders"), InputError);
  const std::uint16_t closed_port = free_port();
  const std::uint16_t open_port = free_port();
  const auto settings = [](std::uint16_t port, const std::string& sender) {
    return Settings{.stats = {.enabled = false}, .control = {.osc = {loopback(port), {sender}}}};
  };
  const Remote closed(desk, settings(closed_port, "127.0.0.2"));
  const Remote open(desk, settings(open_port, "127.0.0.1"));
  send_datagram(closed_port, encode_osc("/master/mute", {1}));
  REQUIRE(run({"oscsend", "127.0.0.1", std::to_string(open_port), "/play/oslo/mute", "T"}).status ==
          0);
  REQUIRE(eventually([&] { return desk.view().groups[1].strips[0].mute; }));
  CHECK_FALSE(desk.view().master_mute);
}

}  // namespace
}  // namespace roomwire::test
