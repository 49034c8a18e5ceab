// Real nodes, sockets and relays, on loopback.
#include <doctest/doctest.h>
#include <fmt/core.h>

#include <array>
#include <cmath>
#include <nlohmann/json.hpp>

#include "dsp/generators.hpp"
#include "tests/network/plain_room.hpp"
#include "tests/support/loopback.hpp"
#include "tests/support/process.hpp"

namespace roomwire::test {
namespace {

/// The tone's peak is 0.25.
constexpr double kToneDb = -15.05;

Arguments operator+(Arguments first, const Arguments& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

struct Node {
  Node(const Arguments& command, const ScratchFolder& folder)
      : process(command + Arguments{"--stats", loopback(stats_port)}, folder.path()) {}

  /// A number from the first stream in /stats, by JSON pointer; NaN if it is not there yet.
  double figure(const std::string& path) const {
    const auto stats = nlohmann::json::parse(page("/stats"), nullptr, false);
    const nlohmann::json::json_pointer pointer("/streams/0/" + path);
    return stats.contains(pointer) && stats[pointer].is_number() ? stats[pointer].get<double>()
                                                                 : NAN;
  }
  std::string page(std::string_view path) const { return http_get(stats_port, path).body; }

  bool counts(const std::string& path, double least = 1) const {
    return eventually([&] { return figure(path) >= least; });
  }
  /// Whether the tone comes out at its level, for half a second's worth of new frames.
  bool plays() const {
    return counts("link/frames") && counts("link/frames", figure("link/frames") + 200) &&
           eventually([&] { return std::abs(figure("sources/0/rms_db") - kToneDb) < 1; });
  }
  bool falls_silent() const {
    return eventually([&] { return figure("sources/0/rms_db") < kToneDb - 10; });
  }

  std::uint16_t stats_port = free_port();
  Process process;
};

struct Sites {
  Sites() {
    write_plain_room(folder);
    const Signal tone = sine(48000, 0.01, 0.25F);
    Signal microphones(2, tone.frames());
    for (const std::size_t channel : {0, 1})
      copy(tone, microphones.view().channel_range(channel, 1));
    write_sound(folder / "microphones.wav", microphones, 48000);
  }

  Node encoder(const Arguments& more) const {
    return {Arguments{"encoder-node", "room.yaml", "--input", "microphones.wav", "--loop"} + more,
            folder};
  }
  Node decoder(const Arguments& more) const {
    const std::string output = fmt::format("played-{}.wav", ++decoders);
    return {Arguments{"decoder-node", "room.yaml", "--output", output} + more, folder};
  }
  Arguments key(const std::string& name) const {
    REQUIRE(run({"room-tool", "keygen", name}, folder.path()).status == 0);
    return {"--set", "security.key_file=" + name};
  }

  ScratchFolder folder;
  mutable int decoders = 0;
  std::string address = loopback(free_port());
};

TEST_CASE_FIXTURE(Sites, "either node can be killed and started again") {
  const Arguments sealed = key("a.key");
  const Arguments listen = Arguments{"--listen", address} + sealed;
  const Arguments to = Arguments{"--to", address} + sealed;
  Node first_decoder = decoder(listen);
  Node first_encoder = encoder(to);
  REQUIRE(first_decoder.plays());

  first_encoder.process.stop(SIGKILL);
  CHECK(first_decoder.falls_silent());
  const Node second_encoder = encoder(to);
  CHECK(first_decoder.plays());
  CHECK(first_decoder.figure("link/streams") == 2);

  first_decoder.process.stop(SIGKILL);
  const Node second_decoder = decoder(listen);
  CHECK(second_decoder.plays());
}

TEST_CASE_FIXTURE(Sites, "either node can be frozen, and no backlog is left") {
  Node listener = decoder({"--listen", address});
  Node speaker = encoder({"--to", address});
  REQUIRE(listener.plays());
  speaker.process.signal(SIGSTOP);
  CHECK(listener.counts("link/packet_age_s", 1));
  speaker.process.signal(SIGCONT);
  CHECK(listener.plays());

  listener.process.signal(SIGSTOP);
  CHECK(speaker.counts("link/report_age_s", 1));
  listener.process.signal(SIGCONT);
  CHECK(listener.plays());
  CHECK(eventually([&] { return listener.figure("link/buffer_ms") < 250; }));
}

TEST_CASE_FIXTURE(Sites, "one encoder reaches several targets, by name and over IPv6") {
  const std::string named = fmt::format("localhost:{}", free_port());
  const std::string six = fmt::format("[::1]:{}", free_port());
  const Node by_number = decoder({"--listen", address});
  const Node by_name = decoder({"--listen", named});
  const Node over_six = decoder({"--listen", six});
  const Node speaker = encoder({"--to", address, "--to", named, "--to", six});
  CHECK(by_number.plays());
  CHECK(by_name.plays());
  CHECK(over_six.plays());
  CHECK(speaker.counts("link/decoders", 3));
  CHECK(speaker.counts("link/round_trip_ms", 0));
}

TEST_CASE_FIXTURE(Sites, "a multicast group reaches two decoders on one port") {
  const std::string group = fmt::format("239.255.77.1:{}", free_port());
  const Arguments confined =
      key("a.key") + Arguments{"--set", "network.multicast={interface: lo, ttl: 0}"};
  const Node first = decoder(Arguments{"--listen", group} + confined);
  const Node second = decoder(Arguments{"--listen", group} + confined);
  const Node speaker = encoder(Arguments{"--to", group} + confined);
  CHECK(first.plays());
  CHECK(second.plays());
}

TEST_CASE_FIXTURE(Sites, "a wrong key is counted, and the right one is shown nowhere") {
  const Arguments ours = key("ours.key") + Arguments{"--log-level", "debug"};
  const Node listener = decoder(Arguments{"--listen", address} + ours);
  const Node stranger = encoder(Arguments{"--to", address} + key("theirs.key"));
  CHECK(listener.counts("link/rejected/unauthentic", 100));
  CHECK(listener.figure("link/packets") == 0);

  const Node speaker = encoder(Arguments{"--to", address} + ours);
  CHECK(listener.plays());
  const std::string digits = contents(folder / "ours.key").substr(20, 16);
  for (const Node* node : {&listener, &speaker}) {
    const std::string shown =
        node->process.output() + node->page("/stats") + node->page("/metrics");
    CHECK(shown.find(digits) == std::string::npos);
  }
  CHECK(run({"room-tool", "keygen", "ours.key"}, folder.path()).status == 2);
}

TEST_CASE_FIXTURE(Sites, "listening beyond loopback needs a key or --insecure") {
  // --check opens no port.
  for (const char* everywhere : {"0.0.0.0:5004", "[::]:5004"}) {
    const Arguments check{"decoder-node", "room.yaml", "--check", "--output",
                          "out.wav",      "--listen",  everywhere};
    const Outcome refused = run(check, folder.path());
    CHECK(refused.status == 2);
    CHECK(refused.says("--insecure"));
    CHECK(run(check + Arguments{"--insecure"}, folder.path()).status == 0);
    CHECK(run(check + key(fmt::format("{}.key", ++decoders)), folder.path()).status == 0);
  }
}

TEST_CASE_FIXTURE(Sites, "a port that is taken is named") {
  const Node first = decoder({"--listen", address});
  REQUIRE(first.counts("link/packets", 0));
  Node second = decoder({"--listen", address});
  CHECK(second.process.wait() == 2);
  CHECK(second.process.prints("cannot listen on " + address));
}

TEST_CASE_FIXTURE(Sites, "a relay carries a sealed stream to three decoders, across restarts") {
  const std::string shipped = ROOMWIRE_SOURCE_DIR "/config/rtpengine.conf";
  const Arguments rtpengine{"rtpengine", "--config-file=" + shipped, "--foreground", "--log-stderr",
                            "--listen-ng=" + address};
  const Arguments relayed =
      key("a.key") +
      Arguments{"--set", fmt::format("network.relay={{address: '{}', stream: hall}}", address)};
  const std::array listeners{decoder(relayed), decoder(relayed), decoder(relayed)};
  const auto all = [&](auto condition) { return std::ranges::all_of(listeners, condition); };
  Process relay(rtpengine);
  Node speaker = encoder(relayed);
  REQUIRE_MESSAGE(all(&Node::plays), relay.output(), speaker.process.output());

  relay.stop(SIGKILL);
  CHECK(all(&Node::falls_silent));
  const Process relay_again(rtpengine);
  CHECK(all(&Node::plays));

  speaker.process.stop(SIGKILL);
  CHECK(all(&Node::falls_silent));
  const Node speaker_again = encoder(relayed);
  CHECK(all(&Node::plays));
}

}  // namespace
}  // namespace roomwire::test
