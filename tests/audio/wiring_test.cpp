// Drivers on real servers: a private jackd, a private PipeWire, and ALSA's plugins.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include <array>
#include <atomic>
#include <cmath>
#include <sstream>

#include "audio/catalogue.hpp"
#include "audio/driver.hpp"
#include "audio/patchbay.hpp"
#include "tests/support/jack.hpp"
#include "tests/support/pipewire.hpp"

namespace roomwire::test {
namespace {

using namespace std::chrono_literals;
using doctest::Contains;
using Names = std::vector<std::string>;

constexpr double kServerRate = 48000;

Names peers(const std::string& port) {
  std::istringstream lines(run({"jack_lsp", "--connections"}).output);
  Names found;
  bool ours = false;
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with("   ")) {
      ours = line == port;
    } else if (ours) {
      found.push_back(line.substr(3));
    }
  }
  return found;
}

bool becomes_wired(const std::string& port, const Names& wanted) {
  return eventually([&] { return peers("audio-tests:" + port) == wanted; });
}

void patch(const std::string& tool, const std::string& port, const std::string& peer) {
  REQUIRE(run({tool, "audio-tests:" + port, peer}).status == 0);
}

/// Channel n of the engine is a steady n/16, counted from 1.
void play_levels(View output) {
  for (std::size_t channel = 0; channel < output.channels(); ++channel) {
    std::ranges::fill(output[channel], static_cast<float>(channel + 1) / 16);
  }
}

/// The latest sample of each channel, in sixteenths.
class Levels {
 public:
  void note(ConstView sound) {
    for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
      levels_.at(channel) = static_cast<int>(std::lround(16 * sound[channel].back()));
    }
  }
  bool become(const std::vector<int>& wanted) const {
    return eventually([&] { return std::equal(wanted.begin(), wanted.end(), levels_.begin()); });
  }

 private:
  std::array<std::atomic<int>, 8> levels_{};
};

/// A JACK client that stands for a sound card.
struct Card {
  Card(const std::string& name, std::size_t hears, std::size_t plays = 0)
      : client(name, hears, plays, [this](ConstView input, View output, std::size_t /*frame*/) {
          heard.note(input);
          play_levels(output);
        }) {}

  Levels heard;
  JackClient client;
};

/// A started driver that plays the levels.
struct Node {
  Node(const AudioSettings& settings, const Channels& inputs, const Channels& outputs,
       bool wait = false)
      : driver(open_driver(settings, {kServerRate, inputs, outputs, wait})) {
    driver->start([this](ConstView input, View output, Driver::Time /*time*/) {
      heard.note(input);
      play_levels(output);
    });
  }
  Driver::Status status() const { return driver->status(); }
  bool becomes(bool running) const {
    return eventually([&] { return status().running == running; });
  }

  Levels heard;
  std::unique_ptr<Driver> driver;
};

AudioSettings on(const std::string& device) {
  return {.input = {.device = device}, .output = {.device = device}};
}

TEST_CASE("JACK: a device with any name is waited for, missed, and wired again") {
  const JackServer server({.period = 256});
  const std::string name = "Mixer (2+2) [a*";
  const Card namesake("My " + name, 4);
  CHECK_THROWS_AS(open_driver(on(name + " (JACK)!"), kServerRate, 0, 2), DeviceAbsent);
  const Node node(on("mixer two"), {1}, {2}, true);
  CHECK(node.status().obstacle.find("no input device is called") != std::string::npos);
  CHECK_FALSE(node.status().running);

  std::optional<Card> card(std::in_place, name, 2, 1);
  CHECK(list_devices().find("  1    2   48000  " + name + " (JACK)") != std::string::npos);
  CHECK(Node(on(name), {1}, {}).heard.become({1}));

  card.emplace("Mixer Two (+)", 2, 1);
  CHECK(card->heard.become({1, 2}));
  CHECK(node.heard.become({1}));
  CHECK(node.becomes(true));
  CHECK(node.status().period == 256);
  CHECK(node.status().reopenings == 0);

  card.reset();
  REQUIRE(node.becomes(false));
  CHECK(node.status().obstacle.find("Mixer Two (+):") != std::string::npos);
  const double lost = node.status().lost_seconds;
  std::this_thread::sleep_for(1s);
  for (int returns = 0; returns < 2; ++returns) {  // The second time, it is back at once.
    card.emplace("Mixer Two (+)", 2, 1);
    CHECK(card->heard.become({1, 2}));
    CHECK(node.becomes(true));
  }
  CHECK(node.status().lost_seconds > lost + 0.9);
}

TEST_CASE("JACK: the user's wiring outlives a stall and a restart of the server") {
  JackServer server({.channels = 4, .period = 256});
  const Node node({}, {}, {3});
  patch("jack_disconnect", "out_0", "system:playback_1");
  patch("jack_connect", "out_0", "system:playback_4");
  patch("jack_disconnect", "out_2", "system:playback_3");
  {
    const Card meter("meter", 1);
    patch("jack_connect", "out_1", "meter:hear_1");
    REQUIRE(eventually([&] { return node.status().unconnected == 1; }));
  }
  std::this_thread::sleep_for(300ms);
  CHECK(node.status().running);

  for (const bool restarts : {false, true}) {
    restarts ? server.stop() : server.process().signal(SIGSTOP);
    REQUIRE(node.becomes(false));
    restarts ? server.start() : server.process().signal(SIGCONT);
    REQUIRE(node.becomes(true));
    CHECK(becomes_wired("out_0", {"system:playback_4"}));
    CHECK(becomes_wired("out_1", {"system:playback_2"}));
    CHECK(becomes_wired("out_2", {}));
  }
  CHECK(Card("meter", 1).heard.become({2}));
}

TEST_CASE("JACK: ports have the caller's names, and only those with a channel are connected") {
  const JackServer server({.period = 256});
  const Card card("card", 3);
  AudioSettings settings = on("card");
  const Channels outputs{.count = 1,
                         .names = {"left"},
                         .extra = {{"Viola: Zoë\n"}, {"left"}, {"talkback", 3}, {"", 1}}};
  SUBCASE("by default") {
    const Node node(settings, {}, outputs);
    CHECK(card.heard.become({1 + 5, 0, 4}));
    CHECK(becomes_wired("talkback", {"card:hear_3"}));
    CHECK(node.status().unconnected == 0);
    patch("jack_connect", "Viola_ Zoë", "card:hear_2");
    patch("jack_connect", "left 2", "card:hear_3");
    CHECK(card.heard.become({1 + 5, 2, 4 + 3}));
  }
  SUBCASE("with connect: false") {
    settings = {.connect = false};
    const Node node(settings, {5}, outputs);
    CHECK(node.status().unconnected == 5 + 2);
    CHECK(node.status().running);
    CHECK(peers("audio-tests:left").empty());
    patch("jack_connect", "left", "card:hear_2");
    CHECK(card.heard.become({0, 1 + 5, 0}));
  }
}

TEST_CASE("port names are cut between letters, and never clash") {
  const std::string accents = "x" + fmt::format("{:é>40}", "");
  CHECK(safe_port_names({"", "out_0", "a", "a", "a 2", " ", accents}, {"out_0"}) ==
        Names{"", "out_0 2", "a", "a 2", "a 2 2", "_", accents.substr(0, 59)});
}

TEST_CASE("PipeWire: all channels are carried, through unplugging, stalls and changes of period") {
  PipeWire server;
  const std::string card = "UMC (8+2) [Pro]: USB";
  server.plug("Another card", "FL FR");
  server.plug(card, "AUX0 AUX1 AUX2 AUX3 AUX4");
  CHECK(list_devices().find("  5    5   48000  " + card + " (JACK)") != std::string::npos);
  AudioSettings settings = on("umc (8+2)");
  settings.block = 256;
  const Node node(settings, {5}, {.count = 5, .extra = {{"Viola"}}});
  CHECK(node.heard.become({1, 2, 3, 4, 5}));
  CHECK(node.status().period == 256);
  CHECK(run({"pw-metadata"}).output.find("Viola") != std::string::npos);

  const Driver::Status before = node.status();
  server.process().signal(SIGSTOP);
  std::this_thread::sleep_for(300ms);
  server.process().signal(SIGCONT);
  CHECK(eventually([&] { return node.status().lost_seconds > before.lost_seconds + 0.28; }));
  CHECK(node.status().dropouts > before.dropouts);

  for (const std::size_t period : {2048, 512}) {
    server.force_period(period);
    CHECK(eventually([&] { return node.status().period == period; }));
  }

  server.unplug(card);
  REQUIRE(node.becomes(false));
  CHECK(node.heard.become({0, 0, 0, 0, 0}));
  server.plug(card, "AUX0 AUX1 AUX2 AUX3 AUX4");
  CHECK(node.heard.become({1, 2, 3, 4, 5}));
  CHECK(node.becomes(true));

  server.unplug(card);
  server.plug(card, "FL FR RL RR FC LFE");
  CHECK(becomes_wired("out_4", {card + ":playback_FC"}));
}

TEST_CASE("PipeWire: a card is waited for, and its monitors do not pass for microphones") {
  PipeWire server;
  const Node other({.connect = false}, {2}, {2});
  const Node node({}, {}, {2}, true);
  CHECK(node.status().obstacle.find("no default output device") != std::string::npos);
  server.plug("Card", "AUX0 AUX1 AUX2 AUX3");
  CHECK(node.becomes(true));
  CHECK(peers("Card:playback_AUX1").size() == 1);
  server.plug_inputs("Card", "AUX0 AUX1");
  CHECK_THROWS_WITH_AS(open_driver(on("Card"), kServerRate, 3, 0), Contains("has 2 input channels"),
                       InputError);
}

/// ALSA with no devices but those described. PortAudio aborts unless one in its list is unusable.
struct AlsaPlugins {
  explicit AlsaPlugins(const std::string& devices)
      : configuration("ALSA_CONFIG_PATH",
                      folder.write("asound.conf", devices + "\npcm.default { type none }")) {}

  ScratchFolder folder;
  Variable configuration;
};

/// An ALSA device with exactly so many channels, which are those of a JACK client.
std::string bridge(const std::string& name, const std::string& client, int channels) {
  std::string heard;
  std::string played;
  for (int channel = 0; channel < channels; ++channel) {
    heard += fmt::format(" {} \"{}:hear_{}\"", channel, client, channel + 1);
    played += fmt::format(" {} \"{}:play_{}\"", channel, client, channel + 1);
  }
  return fmt::format("pcm.{} {{ type jack playback_ports {{{} }} capture_ports {{{} }} }}\n", name,
                     heard, played);
}

TEST_CASE("ALSA: an odd channel is played once, in periods of a block, both ways at once") {
  const JackServer server({.period = 256});
  const Card card("room", 4, 4);
  const AlsaPlugins alsa(bridge("quad", "room", 4) + bridge("pair", "room", 2));
  AudioSettings settings = on("quad (ALSA)");
  settings.block = 256;
  settings.buffer_ms = 64;
  {
    const Node node(settings, {3}, {3});
    CHECK(card.heard.become({1, 2, 3, 0}));
    CHECK(node.heard.become({1, 2, 3}));
    const Driver::Info& info = node.driver->info();
    CHECK_FALSE(info.separate_clocks);
    CHECK(node.status().period == 256);
    CHECK(info.input_latency >= 256 / kServerRate);
    // Capture waits for a period, and playback for the whole buffer.
    CHECK(eventually([&] {
      const Driver::Status status = node.status();
      return status.input_latency < 0.016 && std::abs(status.output_latency - 0.064) < 0.011;
    }));
  }
  settings.output.device = "pair";
  const Node node(settings, {1}, {1});
  CHECK(card.heard.become({1, 0}));
  CHECK(node.driver->info().separate_clocks);
  settings.output.device = "room";
  CHECK_THROWS_WITH_AS(open_driver(settings, kServerRate, 1, 1),
                       Contains("different sound systems"), InputError);
}

TEST_CASE("ALSA: PipeWire's plugin is not trusted with more than two channels" *
          doctest::skip(!std::filesystem::exists("/usr/share/alsa/alsa.conf.d/50-pipewire.conf"))) {
  PipeWire server;
  server.plug("Card", "AUX0 AUX1 AUX2 AUX3 AUX4");
  const AlsaPlugins alsa("pcm.desktop { type pipewire }");
  CHECK_THROWS_WITH_AS(open_driver(on("desktop"), kServerRate, 0, 5),
                       Contains("put 'pw-jack' before"), InputError);
}

}  // namespace
}  // namespace roomwire::test
