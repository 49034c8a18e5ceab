// Drift, the jitter buffer's depth, stalls and restarts.
#include <doctest/doctest.h>

#include "tests/stream/simulation.hpp"

namespace roomwire::test {
namespace {

/// Cheap to simulate, and exact.
Simulation::Setup one_source() {
  return {.room = room_with(1), .coding = {.codec = Codec::kFloat}};
}

TEST_CASE("drift: an hour at 200 ppm either way has no slip, and a delay steady within 1 ms") {
  for (const double ppm : {200.0, -200.0}) {
    INFO(ppm, " ppm");
    // A low rate and long frames keep the hour short; they give the tracker less to go on.
    Simulation::Setup setup = one_source();
    setup.room.sample_rate = 12000;
    setup.coding = {.codec = Codec::kFloat, .frame_ms = 10, .redundancy = 0};
    setup.card = {.ppm = ppm, .lateness = 0.0005};
    Simulation link;
    link.weather.jitter = 0.001;
    link.start_decoder({.pace = {128, 12000}}, {.lateness = 0.0005});
    link.start_encoder(setup);
    link.run(1);
    const Heard& heard = link.run(3600);
    CHECK(heard.jumps == 0);
    CHECK(heard.roughness < 1e-5);
    CHECK(heard.most_delay - heard.least_delay < 1e-3);
    CHECK(link.stats().concealed_frames == 0);
    CHECK(std::abs(link.stats().drift_ppm - ppm) < 5);
  }
}

TEST_CASE("drift: two cards that are both off are followed through jitter and loss") {
  Simulation::Setup setup = one_source();
  setup.coding.redundancy = 2;
  setup.card = {.ppm = 80, .lateness = 0.001};
  Simulation link;
  link.weather = {.jitter = 0.004, .loss = 0.05};
  link.start_decoder({}, {.ppm = -120, .lateness = 0.001});
  link.start_encoder(setup);
  link.run(1);
  const Heard& heard = link.run(90);
  CHECK(heard.jumps == 0);
  CHECK(heard.most_delay - heard.least_delay < 1e-3);
  CHECK(std::abs(link.stats().drift_ppm - 200) < 5);
}

TEST_CASE("drift: once the depth has been steered back, samples pass unchanged again") {
  Simulation link;
  link.start_decoder();
  link.start_encoder(one_source());
  link.weather.jitter = 0.003;
  const double deep = link.run(3).last_delay;
  link.weather.jitter = 0;
  link.run(80);
  CHECK(link.run(2).last_delay < deep - 0.001);
  CHECK(link.heard.error_energy == 0);
}

TEST_CASE("depth: it grows with jitter, and shrinks again") {
  for (const double jitter : {0.012, 0.06}) {
    INFO("jitter ", jitter);
    Simulation link;
    link.start_decoder();
    link.start_encoder(one_source());
    const double calm = link.run(3).last_delay;
    link.weather.jitter = jitter;
    link.run(2);
    CHECK(link.stats().depth_ms > 900 * jitter);
    CHECK(link.run(2).snr_db() > 25);
    link.weather.jitter = 0;
    CHECK(link.run(70).last_delay < calm + 0.002);
    CHECK(link.heard.jumps <= 1);
  }
}

TEST_CASE("depth: it keeps to its floor, its ceiling, or a fixed value") {
  const auto depth_with = [](const BufferSettings& buffer, double jitter) {
    Simulation link;
    link.weather.jitter = jitter;
    link.start_decoder({.buffer = buffer});
    link.start_encoder(one_source());
    link.run(5);
    return link.stats().depth_ms;
  };
  CHECK(depth_with({.min_ms = 40}, 0.002) == doctest::Approx(40).epsilon(0.05));
  CHECK(depth_with({.max_ms = 20}, 0.05) == doctest::Approx(20).epsilon(0.15));
  CHECK(depth_with({.fixed_ms = 12}, 0) == doctest::Approx(12).epsilon(0.01));
  CHECK(depth_with({.fixed_ms = 12}, 0.03) == doctest::Approx(12).epsilon(0.15));
}

TEST_CASE("depth: a lone spike does not move it") {
  Simulation link;
  link.start_decoder();
  link.start_encoder(one_source());
  const double before = link.run(3).last_delay;
  link.weather.blocked_until = link.clock.time + 0.05;
  CHECK(link.run(3).last_delay == doctest::Approx(before).epsilon(1e-6));
  CHECK(link.stats().late_frames > 0);
  CHECK(link.stats().resyncs == 0);
}

TEST_CASE("a stall of 500 ms costs at most one resync, and leaves no backlog") {
  Simulation link;
  link.weather.jitter = 0.001;
  link.start_decoder();
  auto& encoder = link.start_encoder(one_source());
  const double before = link.run(3).last_delay;
  const std::uint64_t resyncs = link.stats().resyncs;
  SUBCASE("the network holds its packets back") {
    link.weather.blocked_until = link.clock.time + 0.5;
  }
  SUBCASE("the encoder's card stops") {
    Simulation::stall(encoder.ticker, 0.5);
  }
  SUBCASE("the encoder's card catches up") {
    encoder.ticker.fires_at += 0.5;
  }
  SUBCASE("the decoder's card stops") {
    Simulation::stall(link.playback, 0.5);
  }
  SUBCASE("the decoder's card catches up") {
    link.playback.fires_at += 0.5;
  }
  link.run(1);
  CHECK(link.run(30).snr_db() > 100);
  CHECK(link.stats().resyncs <= resyncs + 1);
  CHECK(std::abs(link.heard.last_delay - before) < 1e-3);
}

TEST_CASE("pauses that both sound cards share are no jitter, and leave the delay as it was") {
  for (const double mean : {0.0005, 0.003, 0.015}) {
    for (unsigned seed = 1; seed <= 4; ++seed) {
      INFO("pauses of about ", mean, " s, seed ", seed);
      Simulation link(seed);
      link.weather = {.delay = 0.0002, .jitter = 0.0002};
      link.start_decoder({}, {.lateness = 0.0001});
      auto& encoder = link.start_encoder(one_source());
      const double before = link.run(2).last_delay;
      const std::uint64_t resyncs = link.stats().resyncs;
      std::mt19937 random(seed);
      double furthest = 0;
      for (int pause = 0; pause < 60; ++pause) {
        const double seconds = std::exponential_distribution(1 / mean)(random);
        Simulation::stall(encoder.ticker, seconds);
        Simulation::stall(link.playback, seconds);
        link.run(seconds + 0.05 + std::exponential_distribution(2.0)(random));
        furthest = std::max(furthest, std::abs(link.heard.last_delay - before));
      }
      CHECK(furthest < 0.0005);
      CHECK(link.stats().resyncs == resyncs);
      CHECK(link.stats().concealed_frames == 0);
    }
  }
}

TEST_CASE("depth: sound that overtakes the first description is no loss, and calls for no FEC") {
  for (unsigned seed = 1; seed <= 12; ++seed) {
    Simulation link(seed);
    link.weather = {.delay = 0.0002, .jitter = 0.0002};
    link.start_decoder({}, {.lateness = 0.0001});
    link.start_encoder(one_source());
    link.run(1);
    CHECK(link.stats().lost_packets == 0);
    CHECK(link.stats().depth_ms < 1.5);
  }
}

TEST_CASE("depth: an encoder's xruns each cost at most one jump, and do not deepen it") {
  Simulation link;
  link.start_decoder();
  auto& encoder = link.start_encoder(one_source());
  const double before = link.run(2).last_delay;
  for (int xrun = 0; xrun < 6; ++xrun) {
    Simulation::stall(encoder.ticker, 0.01);
    CHECK(link.run(1.5).jumps <= 1);
  }
  CHECK(link.heard.last_delay == doctest::Approx(before).epsilon(0.02));
}

TEST_CASE("a route that gets longer or shorter costs one resync, which is a cross-fade") {
  Simulation link;
  link.start_decoder();
  link.start_encoder(one_source());
  const double before = link.run(2).last_delay;
  link.weather.delay += 0.04;
  link.run(1);
  CHECK(link.run(1).last_delay == doctest::Approx(before + 0.04).epsilon(1e-3));
  CHECK(link.stats().resyncs == 1);
  link.weather.delay -= 0.04;
  CHECK(link.run(2).roughness < 0.01);
  CHECK(link.heard.last_delay == doctest::Approx(before).epsilon(1e-3));
  CHECK(link.stats().resyncs == 2);
}

TEST_CASE("sound returns within a second") {
  Simulation link;
  link.weather = {.jitter = 0.004, .loss = 0.05};
  link.start_decoder();
  auto& encoder = link.start_encoder(one_source());
  link.run(2);
  SUBCASE("the encoder is killed and restarts at once") {
    link.kill(encoder);
    link.start_encoder(one_source());
  }
  SUBCASE("the decoder restarts") {
    link.start_decoder();
  }
  SUBCASE("the encoder pauses for a minute") {
    Simulation::stall(encoder.ticker, 60);
    link.run(60);
  }
  SUBCASE("the decoder pauses for a minute") {
    Simulation::stall(link.playback, 60);
    link.run(60);
  }
  SUBCASE("the network is down for a minute") {
    link.weather.loss = 1;
    link.run(60);
    link.weather.loss = 0.05;
  }
  link.run(0.1);
  CHECK(link.seconds_until_sound() < 0.8);
  link.run(0.8);
  CHECK(link.run(2).snr_db() > 20);
  CHECK(link.heard.most_delay < 0.05);
}

TEST_CASE("RTP's sequence number and timestamp wrap") {
  Simulation::Setup setup = one_source();
  setup.first_sample = (std::int64_t{1} << 32) - 48000;
  Simulation link;
  std::array<int, 2> wraps{};
  std::string last(12, '\0');
  link.tap = [&](const std::string& datagram) {
    wraps[0] += last[2] == '\xff' && datagram[2] == 0 ? 1 : 0;
    wraps[1] += last[4] == '\xff' && datagram[4] == 0 && link.clock.time > 1000.5 ? 1 : 0;
    last = datagram;
  };
  link.start_decoder();
  link.start_encoder(setup);
  link.run(0.5);
  CHECK(link.run(165).error_energy == 0);
  CHECK(wraps == std::array{1, 1});
  CHECK(link.stats().lost_packets == 0);
}

TEST_CASE("a second sender cannot disturb a stream, and follows it when it ends") {
  Simulation link;
  link.start_decoder();
  auto& first = link.start_encoder(one_source());
  link.run(1);
  link.start_encoder({.first_sample = 777777});
  CHECK(link.run(3).error_energy == 0);
  CHECK(link.stats().rejected.other_sender > 1000);
  link.weather.blocked_until = link.clock.time + 0.5;
  link.run(1);
  CHECK(link.stats().streams == 1);

  first.capturing = false;
  first.sender->finish();
  link.run(0.3);
  CHECK(link.stats().streams == 2);
  CHECK(link.stats().state == StreamState::kPlaying);
  CHECK(link.receiver->finished());
}

TEST_CASE("a refused stream is not played, and does not keep a good one out") {
  Simulation link;
  int offers = 0;
  link.objection = [&](const StreamDescription& room) {
    ++offers;
    return room.bank_fingerprint == 7 ? std::optional<std::string>("another bank") : std::nullopt;
  };
  link.start_decoder();
  Simulation::Setup wrong = one_source();
  std::string reason = "another bank";
  SUBCASE("for its bank") {
    wrong.room.bank_fingerprint = 7;
  }
  SUBCASE("for its rate") {
    wrong.room.sample_rate = 1000;
    wrong.room.block = 16;
    reason = "1000 Hz";
  }
  auto& refused = link.start_encoder(wrong);
  CHECK(link.run(1).blocks == 0);
  CHECK(offers <= 1);
  CHECK(link.stats().state == StreamState::kRefused);
  CHECK(link.stats().refusal.find(reason) != std::string::npos);
  CHECK(link.stats().rejected.refused > 40);
  CHECK(refused.sender->stats().listeners.at(0).refusal == link.stats().refusal);
  CHECK(refused.sender->stats().decoders == 0);

  link.start_encoder(one_source());
  CHECK(link.seconds_until_sound() < 0.1);
  CHECK(link.stats().refusal.empty());
}

TEST_CASE("a stream is finished when it ends through heavy loss, or after 5 s of quiet") {
  Simulation link;
  link.weather.loss = 0.4;
  link.start_decoder();
  link.run(6);
  CHECK_FALSE(link.receiver->finished());
  auto& encoder = link.start_encoder(one_source());
  link.run(1);
  SUBCASE("ended") {
    encoder.capturing = false;
    encoder.sender->finish();
  }
  SUBCASE("killed") {
    link.kill(encoder);
    link.run(4.8);
    CHECK_FALSE(link.receiver->finished());
  }
  link.run(0.4);
  CHECK(link.receiver->finished());
}

TEST_CASE("an encoder whose network thread is away drops blocks, and sends nothing for them") {
  SimulatedClock clock;
  const StreamDescription room = room_with(1);
  Sender sender(room, {}, std::nullopt, clock, [](std::string_view /*datagram*/) {});
  Walk walk;
  for (std::int64_t block = 0; block < 1000; ++block)
    sender.push(Signal(1, 128), 128 * block, walk);
  CHECK(sender.stats().dropped_blocks == 1000 - 377);
  sender.poll();
  const std::uint64_t backlog = sender.stats().packets;
  sender.push(Signal(1, 128), 128000, walk);
  sender.poll();
  CHECK(sender.stats().packets == backlog + 1);
}

}  // namespace
}  // namespace roomwire::test
