// What reaches the listener, over links that lose, delay and reorder.
#include <doctest/doctest.h>

#include "tests/stream/simulation.hpp"

namespace roomwire::test {
namespace {

constexpr CodingSettings kFloat{.codec = Codec::kFloat};

double concealed_share(const ReceiverStats& stats) {
  return static_cast<double>(stats.concealed_frames) / static_cast<double>(stats.frames);
}

TEST_CASE("clean link: float arrives exactly, from the first sample to the last") {
  Simulation link;
  link.keep_samples = true;
  link.start_decoder();
  auto& encoder = link.start_encoder({.coding = kFloat});
  auto samples = link.run(2).samples;
  encoder.capturing = false;
  encoder.sender->finish();
  CHECK_FALSE(link.receiver->finished());
  samples.merge(decltype(samples)(link.run(0.2).samples));

  std::size_t wrong = 0;
  // The first frame fades in.
  for (std::int64_t sample = -240; sample < encoder.next_sample; ++sample) {
    wrong += samples.at(sample) != emission(0, sample) ? 1 : 0;
  }
  CHECK(wrong == 0);
  CHECK(link.receiver->finished());
  CHECK(link.stats().state == StreamState::kEnded);
  CHECK(link.stats().concealed_frames == 0);
}

TEST_CASE("a stream that ends before its device stops loses nothing, and sends no more sound") {
  Simulation link;
  link.start_decoder();
  auto& encoder = link.start_encoder({});
  link.run(1);
  encoder.sender->finish();
  const auto packets = encoder.sender->stats().packets;
  link.run(1);
  CHECK(encoder.sender->stats().packets - packets < 10);
  CHECK(link.stats().state == StreamState::kEnded);
  CHECK(link.stats().concealed_frames == 0);
}

TEST_CASE("clean link: Opus is aligned to the sample, and needs no redundancy") {
  Simulation link;
  link.start_decoder();
  auto& encoder = link.start_encoder({});
  link.run(2);
  CHECK(link.run(2).snr_db() > 30);
  CHECK(link.stats().state == StreamState::kPlaying);
  CHECK(link.stats().resyncs == 0);
  const SenderStats sent = encoder.sender->stats();
  CHECK(sent.redundancy == 0);
  CHECK(sent.decoders == 1);
  CHECK(sent.round_trip_ms.value() == doctest::Approx(20).epsilon(0.01));
  CHECK(sent.bitrate_kbps > 256);
  CHECK(sent.bitrate_kbps < 450);
  CHECK(link.stats().bitrate_kbps == doctest::Approx(sent.bitrate_kbps).epsilon(0.05));
}

TEST_CASE("clean link: every rate, block and burst plays, and reports the latency that it has") {
  struct Case {
    double rate;
    std::size_t encoder_block, decoder_block, encoder_burst, decoder_burst;
    double frame_ms;
  };
  for (const Case& each : {Case{48000, 128, 128, 1, 1, 2.5}, Case{48000, 16, 4096, 1, 1, 2.5},
                           Case{48000, 4096, 16, 1, 1, 20}, Case{44100, 64, 256, 1, 1, 5},
                           Case{96000, 256, 256, 1, 1, 2.5}, Case{12000, 32, 32, 1, 1, 2.5},
                           Case{32000, 128, 64, 1, 1, 10}, Case{48000, 128, 128, 8, 1, 2.5},
                           Case{48000, 128, 64, 1, 12, 2.5}}) {
    INFO(each.rate, " Hz, blocks of ", each.encoder_block, " and ", each.decoder_block);
    Simulation::Setup setup{.room = room_with(1, 1),
                            .coding = {.frame_ms = each.frame_ms},
                            .card = {.burst = each.encoder_burst}};
    setup.room.sample_rate = each.rate;
    setup.room.block = each.encoder_block;
    Simulation link;
    link.start_decoder({.pace = {each.decoder_block, each.rate}}, {.burst = each.decoder_burst});
    link.start_encoder(setup);
    link.run(1.5);
    const std::uint64_t concealed = link.stats().concealed_frames;
    const Heard& heard = link.run(2);
    CHECK(heard.snr_db() > 22);
    CHECK(heard.jumps == 0);
    CHECK(heard.misplaced_blocks == 0);
    CHECK(link.stats().concealed_frames == concealed);
    if (each.encoder_burst * each.decoder_burst > 1) continue;
    CHECK(std::abs(link.stats().latency.total_ms() - 1000 * heard.last_delay) < 0.1);
  }
}

TEST_CASE("clean link: a depth of almost nothing is enough") {
  Simulation link;
  link.start_decoder({.buffer = {.fixed_ms = 0.03}});
  link.start_encoder({.room = room_with(0, 1)});
  link.run(1);
  CHECK(link.run(2).misplaced_blocks == 0);
  CHECK(link.stats().concealed_frames == 0);
}

TEST_CASE("clean link: short float frames are exact, and quicker by what they are shorter") {
  const auto delay_ms = [](double frame_ms) {
    Simulation link;
    link.start_decoder({.buffer = {.fixed_ms = 0.5}});
    link.start_encoder({.coding = {.codec = Codec::kFloat, .frame_ms = frame_ms}});
    link.run(0.5);
    CHECK(link.run(1).error_energy == 0);
    return 1000 * link.heard.last_delay;
  };
  CHECK(std::abs(delay_ms(2.5) - delay_ms(0.625) - 1.875) < 0.03);
}

TEST_CASE("reordering and duplicates within the buffer give the output of a clean link") {
  const auto heard_in = [](const Weather& weather) {
    Simulation link;
    link.weather = weather;
    link.keep_samples = true;
    link.start_decoder({.buffer = {.fixed_ms = 30}});
    auto& encoder = link.start_encoder({.coding = {.redundancy = 0}});
    encoder.capturing = false;
    link.run(0.1);
    encoder.capturing = true;
    const auto& samples = link.run(3).samples;
    CHECK((link.stats().rejected.replayed > 0) == (weather.duplication > 0));
    CHECK(link.stats().lost_packets == 0);
    return std::map(samples.find(0), samples.find(120000));
  };
  const auto clean = heard_in({});
  CHECK(clean.size() == 120000);
  CHECK((heard_in({.jitter = 0.02, .duplication = 0.2}) == clean));
}

TEST_CASE("random loss: 5% leaves under 0.1% concealed, and 20% under 1%") {
  for (const auto& [loss, most] : {std::pair(0.05, 0.001), std::pair(0.2, 0.01)}) {
    for (unsigned seed = 1; seed <= 3; ++seed) {
      INFO("loss ", loss, ", seed ", seed);
      Simulation link(seed);
      link.weather = {.jitter = 0.004, .loss = loss};
      link.start_decoder();
      link.start_encoder({.room = room_with(1), .coding = kFloat});
      link.run(40);
      const ReceiverStats stats = link.stats();
      CHECK(concealed_share(stats) < most);
      CHECK(std::abs(stats.loss - loss) < 0.04);
      CHECK(stats.recovered_frames > stats.frames / 50);
    }
  }
}

TEST_CASE("rough links: the depth is found in the first second, and the ratio stays at 1") {
  for (const Weather& weather :
       {Weather{.jitter = 0.004, .loss = 0.05}, Weather{.jitter = 0.01, .loss = 0.1},
        Weather{.jitter = 0.02, .loss = 0.2}, Weather{.jitter = 0.02}}) {
    std::size_t jumps = 0;
    for (unsigned seed = 1; seed <= 10; ++seed) {
      INFO("loss ", weather.loss, ", jitter ", weather.jitter, ", seed ", seed);
      Simulation link(seed);
      link.weather = weather;
      link.start_decoder({}, {.lateness = 0.001});
      link.start_encoder({.room = room_with(1), .coding = kFloat, .card = {.lateness = 0.001}});
      link.run(1);
      const Heard& heard = link.run(9);
      jumps += heard.jumps;
      CHECK(heard.snr_db() > 20);
      if (heard.jumps == 0) CHECK(heard.most_delay - heard.least_delay < 1e-6);
    }
    CHECK(jumps <= 1);
  }
}

TEST_CASE("bursts of loss: the copies spread out, and the buffer waits for them") {
  Simulation link;
  link.weather = {.jitter = 0.002, .loss = 0.05, .burst = 4};
  link.start_decoder();
  link.start_encoder({.room = room_with(1)});
  link.run(40);
  CHECK(concealed_share(link.stats()) < 0.005);
  CHECK(link.stats().resyncs <= 5);
  CHECK(link.stats().depth_ms < 80);
}

TEST_CASE("loss is not taken for jitter") {
  Simulation link;
  link.weather.loss = 0.2;
  link.start_decoder();
  link.start_encoder({.coding = {.redundancy = 0}});
  link.run(10);
  CHECK(link.stats().jitter_ms < 0.1);
  CHECK(link.stats().depth_ms == doctest::Approx(1).epsilon(0.02));
  CHECK(link.stats().residual_loss == doctest::Approx(0.2).epsilon(0.05));
}

TEST_CASE("redundancy rises with loss, and falls again") {
  Simulation link;
  link.start_decoder();
  link.start_encoder({.room = room_with(1), .coding = kFloat});
  link.run(3);
  link.weather.loss = 0.1;
  link.run(3);
  CHECK(static_cast<double>(link.stats().redundancy) + link.stats().parity >= 1);
  CHECK(link.stats().depth_ms > 7.5);
  link.weather.loss = 0;
  link.run(14);
  CHECK(link.stats().redundancy == 0);
  CHECK(link.stats().parity == 0);
}

TEST_CASE("one-way link: fixed redundancy works without reports") {
  Simulation link;
  link.reports_return = false;
  link.weather.loss = 0.1;
  link.start_decoder();
  auto& encoder = link.start_encoder({.room = room_with(1), .coding = {.redundancy = 4}});
  link.run(10);
  CHECK(concealed_share(link.stats()) < 0.001);
  CHECK_FALSE(encoder.sender->stats().since_report_s);
  CHECK_FALSE(link.stats().round_trip_ms);
}

TEST_CASE("positions are the encoder's own, through loss and after an outage") {
  Simulation link;
  link.weather = {.jitter = 0.004, .loss = 0.1};
  link.start_decoder();
  link.start_encoder({.room = room_with(1, 2), .coding = {.redundancy = 6}});
  link.run(1);
  CHECK(link.run(3).misplaced_blocks == 0);
  link.weather.loss = 1;
  link.run(0.3);
  link.weather.loss = 0.1;
  link.run(0.05);
  CHECK(link.run(1).misplaced_blocks == 0);
  CHECK(link.heard.silent_blocks == 0);
}

TEST_CASE("an outage is concealed, then faded out, and the sound fades back in") {
  for (const Codec codec : {Codec::kOpus, Codec::kFloat}) {
    Simulation link;
    link.start_decoder();
    link.start_encoder({.coding = {.codec = codec}});
    link.run(2);
    link.weather.loss = 1;
    CHECK(link.run(0.04).silent_blocks == 0);
    CHECK(link.run(0.04).roughness < 0.05);
    CHECK(link.run(0.4).silent_blocks == link.heard.blocks);
    CHECK(link.stats().state == StreamState::kStalled);
    link.weather.loss = 0;
    CHECK(link.run(0.3).roughness < 0.05);
    CHECK(link.run(1).snr_db() > 30);
    CHECK(link.stats().resyncs == 0);
  }
}

TEST_CASE("no datagram is over 1,200 bytes at any setting") {
  for (const Codec codec : {Codec::kOpus, Codec::kFloat}) {
    for (const double frame_ms : {2.5, 20.0}) {
      for (const std::size_t hop : {16, 200}) {
        INFO("frames of ", frame_ms, " ms, hop ", hop);
        Simulation::Setup setup{.room = room_with(3, 13),
                                .coding = {codec, frame_ms, 510, kMostRedundancy},
                                .key = SecretKey::generate(),
                                .first_sample = std::int64_t{1} << 40};
        setup.room.motion = {hop, hop};
        for (Source& source : setup.room.sources) source.name.resize(256, 'x');
        Simulation link;
        std::size_t largest = 0;
        link.tap = [&](const std::string& datagram) {
          largest = std::max(largest, datagram.size());
        };
        link.objection = [&](const StreamDescription& room) {
          CHECK((room == setup.room));
          return std::nullopt;
        };
        link.start_decoder({.key = setup.key});
        link.start_encoder(setup);
        link.run(0.35);
        CHECK(link.run(0.1).snr_db() > 25);
        CHECK(link.heard.misplaced_blocks == 0);
        CHECK(largest <= 1200);
      }
    }
  }
}

TEST_CASE("the audio threads never allocate") {
  Simulation link;
  link.allocations = 0;
  link.weather = {.jitter = 0.01, .loss = 0.3};
  link.start_decoder({}, {.ppm = 900});
  auto& first = link.start_encoder({.room = room_with(1, 1)});
  link.run(3);
  Simulation::stall(link.playback, 1);
  link.run(2);
  link.kill(first);
  link.start_encoder({.coding = kFloat});
  link.run(2);
  CHECK(link.stats().streams == 2);
  CHECK(link.stats().concealed_frames > 0);
  CHECK(link.allocations == 0);
}

}  // namespace
}  // namespace roomwire::test
