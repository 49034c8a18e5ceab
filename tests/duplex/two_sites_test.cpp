#include <doctest/doctest.h>
#include <fmt/core.h>

#include <atomic>
#include <optional>

#include "dsp/convolver.hpp"
#include "dsp/generators.hpp"
#include "echo/loop_gain.hpp"
#include "files/sound_file.hpp"
#include "net/invitation.hpp"
#include "stream/wire/secret_key.hpp"
#include "tests/echo/rooms.hpp"
#include "tests/end-to-end/stage.hpp"
#include "tests/support/jack.hpp"

namespace roomwire::test {
namespace {

constexpr std::size_t kPeriod = 512;
constexpr EchoShape kShape{2, 2, kRate, 0.08};

/// Two sources, each of which reaches one microphone, so that the link carries whatever they hear
/// at a gain of 1.
class Site : public Stage {
 public:
  Site()
      : Stage(
            "bank: {wav: positions.csv}\n"
            "sources: [{name: left, position: [1, 0, 0]}, {name: right, position: [2, 0, 0]}]\n"
            "echo: {tail_ms: 150, sound_check: {file: check.wav}}\n"
            "network: {buffer: {fixed_ms: 60}}\n") {
    write("positions.csv", "file,x,y,z\n0.wav,1,0,0\n1.wav,2,0,0\n");
    for (const std::size_t source : {0, 1}) {
      Signal response(2, 256);
      response[source][32] = 1;
      write_sound(*this / fmt::format("{}.wav", source), response, kRate);
    }
  }
};

/// A JACK device whose microphones hear its loudspeakers, and a player if asked.
class AcousticRoom {
 public:
  AcousticRoom(const std::string& name, const FilterMatrix& paths, float amplifier, unsigned seed)
      : air_(paths, {.block = kPeriod}),
        amplifier_(amplifier),
        player_(melody(400 * kPeriod, kRate, seed)),
        client_(name, 2, 2, [this](ConstView feeds, View microphones, std::size_t /*frame*/) {
          answer(feeds, microphones);
        }) {}

  void let_play(bool playing) { playing_ = playing; }

  struct Totals {
    std::size_t frames = 0;
    double player = 0;
    double loudspeakers = 0;
  };
  Totals totals() const { return {frames_, player_energy_, feed_energy_}; }

 private:
  void answer(ConstView feeds, View microphones) {
    air_.process(feeds, echo_);
    copy(hiss_.slice(frames_ % hiss_.frames(), kPeriod), microphones);
    add(echo_, microphones, amplifier_);
    if (playing_) {
      const ConstView player = player_.slice(frames_ % player_.frames(), kPeriod);
      add(player, microphones);
      player_energy_ += energy(player);
    }
    feed_energy_ += energy(feeds);
    frames_ += kPeriod;
  }

  Convolver air_;
  float amplifier_;
  Signal player_;
  /// 60 dB under the player.
  Signal hiss_ = white_noise(2, 1000 * kPeriod, 1, 6e-5F);
  Signal echo_{2, kPeriod};
  std::atomic<bool> playing_ = false;
  std::atomic<std::size_t> frames_ = 0;
  std::atomic<double> player_energy_ = 0;
  std::atomic<double> feed_energy_ = 0;
  JackClient client_;
};

/// Oslo invites Turin. The loop through both rooms has a gain of +6 dB.
struct TwoSites {
  TwoSites() {
    sites[0].tool({"invite", address, "oslo.invite"});
    std::filesystem::copy(sites[0] / "oslo.invite", sites[1].path());
  }

  void start(std::size_t site, const Arguments& more = {}) {
    Arguments command =
        site == 0 ? Arguments{"--device", "oslo", "--listen", address, "--key", "oslo.invite"}
                  : Arguments{"--device", "turin", "--join", "oslo.invite"};
    command.insert(command.begin(), {"duplex-node", "room.yaml", "--block", "512"});
    command.insert(command.end(), more.begin(), more.end());
    nodes[site].emplace(sites[site], command);
  }
  bool meet() const { return nodes[0]->reaches("playing", 1) && nodes[1]->reaches("playing", 1); }

  /// In dB above the one room's player.
  struct Heard {
    double own_loudspeakers;
    double other_loudspeakers;
  };

  /// For each of so many seconds in a row.
  std::vector<Heard> listen_to(std::size_t site, std::size_t seconds) {
    rooms[site].let_play(true);
    rooms[1 - site].let_play(false);
    wait(1);
    std::vector<Heard> heard;
    while (heard.size() < seconds) {
      const AcousticRoom::Totals here = rooms[site].totals();
      const AcousticRoom::Totals there = rooms[1 - site].totals();
      wait(1);
      const double player = rooms[site].totals().player - here.player;
      heard.push_back(
          {decibels((rooms[site].totals().loudspeakers - here.loudspeakers) / player),
           decibels((rooms[1 - site].totals().loudspeakers - there.loudspeakers) / player)});
    }
    return heard;
  }
  /// There is one try. A dropout on a busy machine lets a burst of echo through, which may fall
  /// into two of its seconds, but even then the loop must not ring.
  void require_clean_from(std::size_t site) {
    std::vector<Heard> heard = listen_to(site, 6);
    INFO(nodes[0]->output(), nodes[1]->output());
    std::ranges::sort(heard, {}, &Heard::own_loudspeakers);
    MESSAGE("its own sound comes back at ", heard.front().own_loudspeakers, " to ",
            heard.back().own_loudspeakers, " dB");
    CHECK(heard[3].own_loudspeakers < -30);
    CHECK(heard.back().own_loudspeakers < 0);
    std::ranges::sort(heard, {}, &Heard::other_loudspeakers);
    CHECK(std::abs(heard[2].other_loudspeakers + heard[3].other_loudspeakers) / 2 < 2);
  }
  void wait(double seconds) const {
    const std::size_t end = rooms[0].totals().frames + kShape.frames(seconds);
    REQUIRE(eventually([&] { return rooms[0].totals().frames >= end; }));
  }

  const std::array<FilterMatrix, 2> paths{EchoRoom{kShape, 1, 0, 0}.paths(),
                                          EchoRoom{kShape, 2, 0, 0}.paths()};
  const float amplifier = static_cast<float>(std::sqrt(2 / stereo_loop_gain(paths[0], paths[1])));
  const std::string address = loopback(free_port());
  const JackServer server{{.period = kPeriod}};
  std::array<AcousticRoom, 2> rooms{AcousticRoom("oslo", paths[0], amplifier, 1),
                                    AcousticRoom("turin", paths[1], amplifier, 2)};
  const std::array<Site, 2> sites;
  std::array<std::optional<RunningNode>, 2> nodes;
};

TEST_CASE("two sites on loudspeakers howl with no canceller and no guard") {
  TwoSites two;
  for (const std::size_t site : {0, 1}) {
    two.start(site, {"--set", "echo.cancel=false", "--set", "echo.howl_guard=false"});
  }
  REQUIRE(two.meet());
  CHECK(two.listen_to(0, 3).back().own_loudspeakers > 15);
}

TEST_CASE("with the canceller each site hears the other and not itself, also after a restart") {
  TwoSites two;
  for (const std::size_t site : {0, 1}) two.start(site);
  for (auto& node : two.nodes)
    REQUIRE_MESSAGE(node->prints("margin against howling"), node->output());
  REQUIRE(two.meet());
  two.require_clean_from(0);
  two.require_clean_from(1);
  CHECK(two.nodes[0]->text("/echo/state") == "checked");

  CHECK(two.nodes[1]->stop() == 0);
  two.start(1);
  REQUIRE(two.meet());
  two.require_clean_from(0);
  CHECK(two.nodes[1]->output().find("using the sound check in") != std::string::npos);
  CHECK(two.nodes[1]->output().find("noise will play") == std::string::npos);
}

/// A node on files, so that only its links are tried.
RunningNode on_files(const Site& site, Arguments arguments) {
  write_sound(site / "mics.wav", white_noise(2, 48000, 1, 0.05F), kRate);
  arguments.insert(arguments.begin(), {"duplex-node", "room.yaml", "--input", "mics.wav", "--loop",
                                       "--output", "/dev/null", "--set", "echo.cancel=false"});
  return {site, arguments};
}

TEST_CASE("one port serves two far rooms, each under its own name") {
  const std::array<Site, 3> sites;
  const std::string hub = loopback(free_port());
  const std::string turin = loopback(free_port());
  const RunningNode oslo = on_files(
      sites[0], {"--listen", hub, "--set",
                 fmt::format("far_rooms=[{{name: turin, from: '{}'}}, {{name: porto}}]", turin)});
  const RunningNode porto = on_files(sites[1], {"--to", hub});
  REQUIRE_MESSAGE(oslo.reaches("playing", 2), oslo.output());
  CHECK(oslo.text("/streams/1/link/state") != "playing");
  const RunningNode caller = on_files(sites[2], {"--to", hub, "--listen", turin});
  CHECK(oslo.reaches("playing", 1));
  CHECK(porto.reaches("playing", 1));
  CHECK(caller.reaches("playing", 1));
}

TEST_CASE("through a relay two sites play each other, and their reports come back") {
  const std::array<Site, 2> sites;
  const std::string address = loopback(free_port());
  const std::string shipped = ROOMWIRE_SOURCE_DIR "/config/rtpengine.conf";
  const Process relay({"rtpengine", "--config-file=" + shipped, "--foreground", "--log-stderr",
                       "--listen-ng=" + address});
  const auto relayed = [&](const Site& site, const std::string& sent, const std::string& played) {
    return on_files(
        site, {"--relay", address, "--stream", sent, "--set",
               fmt::format("far_rooms=[{{name: {1}, relay: {{address: '{0}', stream: {1}}}}}]",
                           address, played)});
  };
  const std::array nodes{relayed(sites[0], "oslo", "turin"), relayed(sites[1], "turin", "oslo")};
  for (const RunningNode& node : nodes) {
    REQUIRE_MESSAGE(node.reaches("playing", 1), node.output(), relay.output());
    CHECK(eventually([&] { return node.figure("/streams/0/link/round_trip_ms") > 0; }));
  }
}

TEST_CASE("a site that cannot meet another is told how") {
  const Site site;
  const auto refusal = [&](Arguments arguments) {
    arguments.insert(arguments.begin(), {"duplex-node", "room.yaml"});
    const Outcome outcome = run(arguments, site.path());
    CHECK(outcome.status == 2);
    return outcome;
  };
  CHECK(refusal({}).says("--listen"));
  site.tool({"keygen", "plain.key"});
  CHECK(refusal({"--join", "plain.key"}).says("room-tool invite"));
  CHECK(refusal({"--relay", "127.0.0.1:1", "--stream", "turin"}).says("far_rooms"));
}

TEST_CASE("an invitation is private, and survives a mail program") {
  const Stage folder;
  const Outcome outcome = run({"room-tool", "invite", "[::1]:9000", "a.invite"}, folder.path());
  CHECK(outcome.says("secret"));
  CHECK(std::filesystem::status(folder / "a.invite").permissions() ==
        (std::filesystem::perms::owner_read | std::filesystem::perms::owner_write));

  std::string mailed = "\xEF\xBB\xBF";
  for (const char letter : contents(folder / "a.invite")) {
    mailed += letter == '\n' ? std::string(" \r\n\r\n") : std::string(1, letter);
  }
  const auto copy = folder.write("b.invite", mailed);
  CHECK(invited_address(copy) == "[::1]:9000");
  CHECK(SecretKey::read(copy).open(SecretKey::read(folder / "a.invite").seal("A", {}), {}) == "A");

  CHECK(run({"room-tool", "invite", "[::1]:9000", "a.invite"}, folder.path()).status == 2);
  CHECK(run({"room-tool", "invite", "0.0.0.0:9000", "c.invite"}, folder.path()).status == 2);
}

}  // namespace
}  // namespace roomwire::test
