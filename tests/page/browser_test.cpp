// The live page, in headless Chromium, against running nodes.

#include <doctest/doctest.h>
#include <unistd.h>

#include "dsp/generators.hpp"
#include "files/sound_file.hpp"
#include "tests/support/loopback.hpp"
#include "tests/support/process.hpp"

namespace roomwire {
namespace {

constexpr const char* kRoom = R"(
sample_rate: 8000
microphones: {circle: {count: 6, radius: 1, center: [3, 3]}}
bank: {simulate: {size: [8, 6], reflection: 0.3, max_order: 1}}
sources: [{name: "<img src=x onerror=alert(1)>", position: [6, 3]}]
)";

/// The page as its scripts have left it.
test::Outcome browse(std::uint16_t port) {
  test::Arguments command{"chromium",
                          "--headless",
                          "--disable-gpu",
                          "--disable-quic",
                          "--no-first-run",
                          "--disable-background-networking",
                          "--disable-component-update",
                          "--disable-sync",
                          "--no-proxy-server",
                          "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                          "--user-data-dir=profile",
                          "--enable-logging=stderr",
                          "--virtual-time-budget=1000",
                          "--dump-dom",
                          "http://" + test::loopback(port) + "/"};
  if (geteuid() == 0) command.emplace_back("--no-sandbox");  // It will not start as root otherwise.
  const test::Outcome page = test::run(command);
  REQUIRE_MESSAGE(page.says("</html>"), page.output);
  // A script's error, or a request that the page's policy has blocked, would show here.
  CHECK_MESSAGE(!page.says(":CONSOLE"), page.output);
  return page;
}

bool reports(std::uint16_t port, std::string_view text) {
  return test::eventually(
      [&] { return test::http_get(port, "/stats").body.find(text) != std::string::npos; });
}

void check_shows_room(const test::Outcome& page) {
  CHECK(page.says("<b>&lt;img src=x onerror=alert(1)&gt;</b>"));
  CHECK(page.says("&lt;img src=x onerror=alert(1)&gt;</text>"));
  CHECK_FALSE(page.says("<img src=\"x\""));
  CHECK(page.says("6.00, 3.00 m"));
  CHECK(page.says("</div>6</div>"));
  CHECK(page.says(">6</text>"));
  CHECK(page.says("codec <b>"));
}

TEST_CASE("the page shows each node's room and its troubles, and a name stays text") {
  const test::ScratchFolder folder;
  folder.write("room.yaml", kRoom);
  Signal microphones = white_noise(6, std::size_t{8000} * 240, 1, 0.1F);
  silence(microphones.view().channel_range(2, 1));
  write_sound(folder / "in.wav", microphones, 8000);
  const std::string link = test::loopback(test::free_port());
  const std::uint16_t decoder_port = test::free_port();
  const std::uint16_t encoder_port = test::free_port();
  const test::Process decoder({"decoder-node", "room.yaml", "--listen", link, "--output", "out.wav",
                               "--stats", test::loopback(decoder_port)},
                              folder.path());
  REQUIRE(reports(decoder_port, "waiting"));
  test::Process encoder({"encoder-node", "room.yaml", "--to", link, "--input", "in.wav", "--stats",
                         test::loopback(encoder_port)},
                        folder.path());
  REQUIRE(reports(decoder_port, "playing"));

  REQUIRE(reports(encoder_port, "microphone_silent"));
  const test::Outcome sending = browse(encoder_port);
  check_shows_room(sending);
  CHECK(sending.says("<h2>Microphone 3 is silent</h2>"));

  encoder.stop(SIGKILL);
  REQUIRE(reports(decoder_port, "no_packets"));
  const test::Outcome stalled = browse(decoder_port);
  check_shows_room(stalled);
  CHECK(stalled.says("<body class=\"fault\">"));
  CHECK(stalled.says("<h2>No packets for "));
  CHECK(test::http_get(decoder_port, "/healthz").status == 503);
}

}  // namespace
}  // namespace roomwire
