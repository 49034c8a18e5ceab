// The live page, in headless Chromium, against running nodes.

#include <doctest/doctest.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "dsp/generators.hpp"
#include "files/cache.hpp"
#include "files/sound_file.hpp"
#include "tests/page/browser.hpp"
#include "tests/support/loopback.hpp"

namespace roomwire::test {
namespace {

constexpr const char* kRoom = R"(
sample_rate: 8000
microphones: {circle: {count: 6, radius: 1, center: [3, 3]}}
bank: {simulate: {size: [8, 6], reflection: 0.3, max_order: 1}}
sources: [{name: "<img src=x onerror=alert(1)>", position: [6, 3]}]
learning: {enabled: false}
network: {buffer: {fixed_ms: 200}}
)";
constexpr const char* kName = "<img src=x onerror=alert(1)>";
constexpr std::size_t kRate = 8000;

/// An encoder that hears a steady tone on all microphones but the third, and its decoder.
struct Sites {
  Sites() {
    folder.write("room.yaml", kRoom);
    const Signal tone = sine(kRate * 300, 0.0625, 0.1F);
    Signal microphones(6, tone.frames());
    for (const std::size_t i : {0, 1, 3, 4, 5}) copy(tone, microphones.view().channel_range(i, 1));
    write_sound(folder / "in.wav", microphones, kRate);
    start_decoder();
    encoder.emplace(Arguments{"encoder-node", "room.yaml", "--to", link, "--input", "in.wav",
                              "--stats", loopback(encoder_port)},
                    folder.path());
    REQUIRE(reports(decoder_port, R"("state":"playing")"));
  }

  void start_decoder() {
    decoder.emplace(Arguments{"decoder-node", "room.yaml", "--listen", link, "--output", "out.wav",
                              "--record", "take.wav", "--stats", loopback(decoder_port)},
                    folder.path());
    REQUIRE(reports(decoder_port, "uptime_s"));
  }

  static bool reports(std::uint16_t port, std::string_view text) {
    return eventually(
        [&] { return http_get(port, "/stats").body.find(text) != std::string::npos; });
  }

  static std::string page(std::uint16_t port) { return "http://" + loopback(port) + "/"; }

  ScratchFolder folder;
  std::string link = loopback(free_port());
  std::uint16_t decoder_port = free_port();
  std::uint16_t encoder_port = free_port();
  std::optional<Process> decoder;
  std::optional<Process> encoder;
};

void check_shows_room(Tab& page) {
  CHECK(page.shows(".strip.source b", kName));
  CHECK(page.shows("#rooms .name", kName));
  page.value("$('#figures').open = true");
  CHECK(page.shows(".player text", kName));
  CHECK(page.value("document.images.length") == 1);
  CHECK(page.shows("#places", "6.00, 3.00 m"));
  CHECK(page.shows(".channel:last-child", "6"));
  CHECK(page.shows("#streams", "codec"));
}

TEST_CASE_FIXTURE(Sites,
                  "the page shows each node's room and its troubles, and a name stays text") {
  Browser browser;
  Tab sending(browser, page(encoder_port));
  check_shows_room(sending);
  CHECK(sending.shows("#verdict", "Microphone 3 is silent"));

  CHECK(sending.shows("#recording", "The far room is recording"));

  Tab playing(browser, page(decoder_port));
  check_shows_room(playing);
  CHECK(playing.shows(".warning #verdict", "At 'room': microphone 3 is silent"));

  encoder->stop(SIGKILL);
  CHECK(sending.shows("#verdict", "Roomwire does not answer"));
  CHECK(playing.shows(".fault #verdict", "No packets for "));
  CHECK(http_get(decoder_port, "/healthz").status == 503);
  for (const std::string& error : browser.take_errors()) FAIL_CHECK(error);
}

/// The median level of the tenths of a second from `from_s` to `to_s`, so that a dropout does not
/// count.
double level_db(const Signal& feeds, double from_s, double to_s) {
  std::vector<double> levels;
  for (auto at = static_cast<std::size_t>(from_s * kRate); at < to_s * kRate; at += kRate / 10) {
    levels.push_back(decibels(energy(feeds.slice(at, kRate / 10))));
  }
  std::ranges::sort(levels);
  return levels.at(levels.size() / 2);
}

TEST_CASE_FIXTURE(Sites,
                  "a fader changes the output by its figure, on every page and after a restart") {
  const std::string secret = contents(state_folder() / "desk.secret").substr(0, 24);
  Browser browser;
  Tab first(browser, page(decoder_port) + "#secret=" + secret);
  Tab second(browser, page(decoder_port), 360, 740);
  REQUIRE(first.comes_true("$('#controls')?.disabled === false"));
  const auto play_on = [&](double seconds) {
    const auto uptime = [&] {
      return nlohmann::json::parse(http_get(decoder_port, "/stats").body)["uptime_s"].get<double>();
    };
    const double end_s = uptime() + seconds;
    REQUIRE(eventually([&] { return uptime() > end_s; }));
    return end_s;
  };
  const double moved_s = play_on(3);

  first.drag(".room input", 0.8, 0.55);
  const double fader_db = first.value("Number($('.room input').value)");
  CHECK(fader_db < -10);
  CHECK(second.comes_true(fmt::format("$('.room input')?.value == {}", fader_db)));
  play_on(2.5);
  CHECK(decoder->stop() == 0);
  CHECK(decoder->output().find(secret) == std::string::npos);
  const Signal feeds = read_sound(folder / "out.wav").signal;
  const double end_s = static_cast<double>(feeds.frames()) / kRate;
  const double change_db =
      level_db(feeds, end_s - 1.7, end_s - 0.2) - level_db(feeds, moved_s - 1.7, moved_s - 0.2);
  CHECK(std::abs(change_db - fader_db) < 0.2);

  start_decoder();
  CHECK(reports(decoder_port, fmt::format(R"("gain_db":{:.1f})", fader_db)));
  CHECK(contents(folder / "room.yaml") == kRoom);
  for (const std::string& error : browser.take_errors()) FAIL_CHECK(error);
}

}  // namespace
}  // namespace roomwire::test
