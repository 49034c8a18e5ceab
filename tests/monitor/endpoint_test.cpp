#include <arpa/inet.h>
#include <doctest/doctest.h>
#include <unistd.h>

#include <atomic>
#include <list>
#include <nlohmann/json.hpp>

#include "control/remote.hpp"
#include "files/input_error.hpp"
#include "monitor/monitor.hpp"
#include "tests/monitor/snapshots.hpp"
#include "tests/support/loopback.hpp"
#include "tests/support/process.hpp"

namespace roomwire {
namespace {

using test::http_get;

std::uint16_t port_of(const Monitor& monitor) {
  return static_cast<std::uint16_t>(std::stoi(monitor.url().substr(monitor.url().rfind(':') + 1)));
}

Monitor serve(Monitor::Probe probe, std::uint16_t port = 0) {
  return {{.listen = {{"127.0.0.1", port}}}, {}, std::move(probe)};
}

Snapshot healthy_encoder() {
  return test::healthy(NodeKind::kEncoder);
}

bool holds(const std::string& text, std::string_view part) {
  return text.find(part) != std::string::npos;
}

void check_with_promtool(const std::string& metrics) {
  const test::ScratchFolder folder;
  folder.write("metrics", metrics);
  const test::Outcome lint =
      test::run({"sh", "-c", "promtool check metrics <metrics"}, folder.path());
  CHECK_MESSAGE(lint.status == 0, lint.output);
}

/// A connection that says only what the test tells it to.
class RawClient {
 public:
  explicit RawClient(const Monitor& monitor) : socket_(socket(AF_INET, SOCK_STREAM, 0)) {
    const sockaddr_in to{AF_INET, htons(port_of(monitor)), {htonl(INADDR_LOOPBACK)}};
    REQUIRE(connect(socket_, reinterpret_cast<const sockaddr*>(&to), sizeof to) == 0);
  }
  ~RawClient() { close(socket_); }
  RawClient(const RawClient&) = delete;
  RawClient& operator=(const RawClient&) = delete;

  /// False once the server has hung up.
  bool say(std::string_view text) const {
    return send(socket_, text.data(), text.size(), MSG_NOSIGNAL) > 0;
  }
  std::string answer() const {
    std::string text(1 << 20, '\0');
    text.resize(std::max<ssize_t>(0, recv(socket_, text.data(), text.size(), MSG_WAITALL)));
    return text;
  }

 private:
  int socket_;
};

TEST_CASE("stats and metrics give the same figures, and promtool accepts them") {
  const std::string name = "<b>\"Zoë\"\\\n\xff";
  for (const NodeKind node : {NodeKind::kEncoder, NodeKind::kDecoder}) {
    Snapshot snapshot = test::healthy(node);
    snapshot.recording.emplace();
    snapshot.streams[0].sources[0].name = name;
    std::visit(
        [](auto& link) {
          link.jitter_ms = 1.5;
          link.bitrate_kbps = 160;
          link.rejected.malformed = 7;
        },
        snapshot.streams[0].link);
    const Monitor monitor = serve([&] { return snapshot; });

    const auto stream =
        nlohmann::json::parse(http_get(port_of(monitor), "/stats").body)["streams"][0];
    CHECK(stream["sources"][0]["name"] == "<b>\"Zoë\"\\\n\ufffd");
    CHECK(stream["link"]["jitter_ms"] == 1.5);
    CHECK(stream["link"]["round_trip_ms"].is_null());
    CHECK(stream["latency_ms"] == 7.5);

    const std::string metrics = http_get(port_of(monitor), "/metrics").body;
    CHECK(holds(metrics, "\nroomwire_link_jitter_seconds{room=\"hall\"} 0.0015\n"));
    CHECK(holds(metrics, "\nroomwire_link_bitrate_bytes_per_second{room=\"hall\"} 20000\n"));
    CHECK(holds(metrics, "\nroomwire_link_round_trip_seconds{room=\"hall\"} NaN\n"));
    CHECK(holds(metrics, "_rejected_packets_total{room=\"hall\",cause=\"malformed\"} 7\n"));
    check_with_promtool(metrics);
  }
}

TEST_CASE("on loopback another web page is not served, but scrapers, tunnels and proxies are") {
  const Monitor monitor({.listen = {{"127.0.0.1", 0}}, .hosts = {"Hall.example.org"}}, {},
                        healthy_encoder);
  const auto status = [&](const std::string& host, const std::string& more = "",
                          const std::string& version = "1.1") {
    const RawClient client(monitor);
    client.say("GET /stats HTTP/" + version + "\r\nHost: " + host + "\r\n" + more + "\r\n");
    return client.answer().substr(9, 3);
  };
  const std::string browser = "Connection: keep-alive\r\n";
  for (const char* host : {"127.0.0.1:9740", "localhost:8000", "[::1]:9740", "192.0.2.7",
                           "gateway:9740", "host.docker.internal:9740", "hall.example.org.:443"}) {
    CHECK_MESSAGE(status(host, browser) == "200", std::string(host));
  }
  for (const char* host :
       {"other.example:9740", "localhost.other.example", "127.0.0.1.other.example"}) {
    CHECK(status(host) == "403");
    CHECK(status(host, browser + "X-Forwarded-For: 127.0.0.1\r\nUser-Agent: Prometheus\r\n") ==
          "403");
  }
  CHECK(status("proxy.example", "X-Forwarded-For: 192.0.2.7\r\n") == "200");
  CHECK(status("proxy.example", browser + "Via: 1.1 proxy\r\n") == "200");
  CHECK(status("proxy.example", "", "1.0") == "200");
  CHECK(status("tunnel.example:9740", "User-Agent: Prometheus/2.42.0\r\n") == "200");
}

TEST_CASE("a duplex node's figures keep its two sides apart, even if both rooms have one name") {
  Snapshot snapshot = test::healthy(NodeKind::kDuplex);
  snapshot.streams[1].name = "hall";
  snapshot.echo->sound_check.emplace();
  snapshot.audio.lost_seconds = 0.25;
  const Monitor monitor = serve([&] { return snapshot; });
  const std::string metrics = http_get(port_of(monitor), "/metrics").body;
  for (const char* line :
       {R"(link_use_bitrate_bytes_per_second{room="hall",side="send",use="ambience"} 8000)",
        R"(link_playing{room="hall",side="play"} 1)",
        R"(loudspeaker_peak_decibels{channel="4"} -12)", R"(learning_state{state="settled"} 1)",
        "echo_removed_decibels 41", "field_snr_decibels 28", "audible_error_decibels 0.5",
        R"(sounds{sounds="very close to the room"} 1)", "audio_lost_seconds_total 0.25"}) {
    CHECK_MESSAGE(holds(metrics, std::string("\nroomwire_") + line + "\n"), line);
  }
  check_with_promtool(metrics);
}

TEST_CASE("health follows faults, not warnings") {
  std::atomic<bool> running = true;
  const Monitor monitor = serve([&] {
    Snapshot snapshot = healthy_encoder();
    snapshot.channels[0].level.silent_s = 9;
    snapshot.audio.running = running;
    return snapshot;
  });
  CHECK(http_get(port_of(monitor), "/healthz").status == 200);
  running = false;
  REQUIRE(test::eventually([&] { return http_get(port_of(monitor), "/healthz").status == 503; }));
  CHECK(http_get(port_of(monitor), "/healthz").body == "the audio device 'desk' has stopped\n");
}

TEST_CASE("the endpoint is read-only, and serves only what is built in") {
  const Monitor monitor = serve(healthy_encoder);
  CHECK(holds(http_get(port_of(monitor), "/").headers, "default-src 'self'"));
  CHECK(holds(http_get(port_of(monitor), "/main.js").headers, "text/javascript"));
  CHECK(http_get(port_of(monitor), "/../monitor.cpp").status == 404);
  const RawClient client(monitor);
  client.say("POST /stats HTTP/1.1\r\nContent-Length: 999999999\r\n\r\n");
  CHECK(client.answer().starts_with("HTTP/1.1 405"));
}

TEST_CASE("the desk takes a body however it is sent, and says why it refuses one") {
  const test::ScratchFolder folder;
  const std::string secret = "abcd-efgh-jkmn-pqrs-tvwx";
  Desk desk;
  Remote remote(desk, {.control = {.secret_file = folder.write("secret", secret)}});
  const Monitor monitor({.listen = {{"127.0.0.1", 0}}}, {}, healthy_encoder, &remote);
  const auto post = [&](const std::string& headers, const std::string& body) {
    const RawClient client(monitor);
    client.say("POST /desk HTTP/1.1\r\nHost: here\r\nAuthorization: Bearer " + secret + "\r\n" +
               headers + "\r\n");
    client.say(body);
    return client.answer();
  };
  const std::string mute = R"({"/master/mute": true})";
  CHECK(holds(post("", ""), "must be a JSON object"));
  CHECK(holds(post("Content-Length: 100000\r\n", std::string(100000, ' ')), "over 8192 bytes"));
  CHECK(post("Content-Length: 22\r\nOrigin: http://there\r\n", mute).starts_with("HTTP/1.1 403"));
  CHECK(holds(http_get(port_of(monitor), "/desk").body, R"("master_mute":false)"));
  CHECK(holds(post("Transfer-Encoding: chunked\r\n", "16\r\n" + mute + "\r\n0\r\n\r\n"),
              R"("master_mute":true)"));
  CHECK(test::eventually(
      [&] { return holds(http_get(port_of(monitor), "/stats").body, "the master mute is on"); }));
  CHECK(monitor.site_status().warnings == std::vector<std::string>{"the master mute is on"});
  for (const char* path : {"/", "/stats", "/metrics", "/desk", "/history"}) {
    CHECK_FALSE(holds(http_get(port_of(monitor), path).body, "efgh"));
  }
}

TEST_CASE("slow and greedy clients are cut off, and others are still served") {
  const Monitor monitor = serve(healthy_encoder);
  std::list<RawClient> slow;
  for (int i = 0; i < 8; ++i) slow.emplace_back(monitor).say("GET /stats HTTP/1.1\r\nX: ");
  CHECK(test::eventually([&] { return !slow.front().say("x"); }));
  CHECK(test::eventually([&] { return http_get(port_of(monitor), "/healthz").status == 200; }));

  const RawClient endless(monitor);
  int megabytes = 0;
  while (megabytes < 64 && endless.say(std::string(1 << 20, 'x'))) ++megabytes;
  CHECK(megabytes < 64);

  const RawClient ranges(monitor);
  ranges.say("GET /healthz HTTP/1.1\r\nRange: bytes=0-,0-,0-\r\n\r\n");
  CHECK(ranges.answer().ends_with("\r\n\r\nok\n"));
}

TEST_CASE("a taken port is an error only if the user chose it") {
  const Monitor first({}, {}, healthy_encoder);
  const Monitor second({}, {}, healthy_encoder);
  CHECK(second.url().starts_with("http://127.0.0.1:"));
  CHECK(first.url() != second.url());
  CHECK_THROWS_AS(serve(healthy_encoder, port_of(second)), InputError);
  CHECK(Monitor({.enabled = false}, {}, healthy_encoder).url().empty());
}

}  // namespace
}  // namespace roomwire
