// Ambience and talkback beside the sources, the budget that they share, and other sample rates.
#include <doctest/doctest.h>

#include <numbers>

#include <roomwire.pb.h>
#include "files/input_error.hpp"
#include "stream/wire/packed_sound.hpp"
#include "tests/stream/simulation.hpp"

namespace roomwire::test {
namespace {

/// Counts the bytes on the wire.
struct MeteredLink : Simulation {
  MeteredLink() {
    tap = [this](const std::string& datagram) {
      largest = std::max(largest, datagram.size());
      sent.emplace_back(clock.time, bytes += static_cast<double>(datagram.size()));
    };
  }

  /// The highest mean of any three seconds.
  double peak_kbps() const {
    double peak = 0;
    auto first = sent.begin();
    for (const auto& [time, total] : sent) {
      while (std::next(first)->first <= time - 3) ++first;
      peak = std::max(peak, (total - first->second) / 125 / 3);
    }
    return peak;
  }

  std::vector<std::pair<double, double>> sent{{0, 0}};
  double bytes = 0;
  std::size_t largest = 0;
};

TEST_CASE("ambience comes out aligned with the sources, or with none") {
  for (const std::size_t sources : {0, 2}) {
    INFO(sources, " sources");
    const StreamDescription room = with_ambience(room_with(sources), 3);
    Simulation link;
    link.allocations = 0;
    link.objection = [&](const StreamDescription& described) {
      CHECK((described == room));
      return std::nullopt;
    };
    link.start_decoder({}, {.ppm = 100});
    link.start_encoder({.room = room, .coding = {.total_kbps = 1200}});
    link.run(2);
    CHECK(link.run(1).ambience_snr_db() > 20);
    CHECK(link.stats().state == StreamState::kPlaying);
    CHECK(link.stats().frames > 1000);
    CHECK(link.stats().concealed_frames == 0);
    CHECK(link.allocations == 0);
  }
}

TEST_CASE("ambience that is larger than a datagram comes through loss, by parity or by copies") {
  for (const bool reports : {true, false}) {
    INFO("reports ", reports);
    MeteredLink link;
    link.reports_return = reports;
    link.weather = {.jitter = 0.003, .loss = 0.03};
    link.start_decoder({.buffer = {.fixed_ms = 60}});
    Simulation::Setup setup{.room = with_ambience(room_with(0), 16),
                            .coding = {.frame_ms = 10, .total_kbps = 9000}};
    if (!reports) setup.coding.redundancy = 2;
    auto& encoder = link.start_encoder(setup);
    link.run(2);
    const ReceiverStats before = link.stats();
    CHECK(link.run(2).ambience_snr_db() > 15);
    CHECK(encoder.sender->stats().rates.ambience > 1000);
    CHECK(link.stats().recovered_frames > before.recovered_frames + 2);
    CHECK(link.stats().concealed_frames <= before.concealed_frames + 1);
    CHECK(link.largest <= 1200);
  }
}

TEST_CASE("no three seconds exceed the budget, with loss, responses and talkback") {
  for (const double total : {300.0, 768.0}) {
    for (const bool reports : {true, false}) {
      INFO(total, " kb/s, reports ", reports);
      MeteredLink link;
      link.reports_return = reports;
      link.sink_status.takes_responses = true;
      Simulation::Setup setup{.room = with_ambience(room_with(1), 4),
                              .coding = {.total_kbps = total},
                              .key = SecretKey::generate()};
      setup.room.talkback = true;
      link.start_decoder({.key = setup.key});
      auto& encoder = link.start_encoder(setup);
      link.run(2);
      encoder.sender->publish(1, "", std::string(60000, 'r'));
      link.run(1);
      link.weather.loss = 0.05;
      encoder.talking = total > 300;
      link.run(4);
      CHECK(link.peak_kbps() <= total);
      CHECK(link.peak_kbps() > 0.9 * total);
      const SenderStats stats = encoder.sender->stats();
      CHECK(stats.budget_kbps == doctest::Approx(total));
      CHECK(stats.rates.sources > 10);
      CHECK(stats.rates.headers > 19);
      CHECK(stats.rates.headers < 300);
    }
  }
}

TEST_CASE("a fixed rate for the sources is kept, and the default budget is 512 kb/s more") {
  Simulation link;
  link.start_decoder();
  auto& encoder =
      link.start_encoder({.room = with_ambience(room_with(2), 4), .coding = {.bitrate_kbps = 96}});
  link.run(3);
  const SenderStats stats = encoder.sender->stats();
  CHECK(stats.rates.sources == doctest::Approx(2 * 96).epsilon(0.01));
  CHECK(stats.budget_kbps == doctest::Approx(2 * 96 + 147 + 512).epsilon(0.01));
  // RTP alone takes 38.
  CHECK(stats.rates.headers < 76);
  CHECK_THROWS_WITH_AS(
      link.start_encoder({.coding = {.frame_ms = 2.5, .bitrate_kbps = 96, .total_kbps = 300}}),
      doctest::Contains("'stream.total_kbps' is 300"), InputError);
}

TEST_CASE("frames are as short as the budget affords, and add up to at most 12.5 ms") {
  const auto frame_for = [](std::size_t lookahead, const CodingSettings& coding,
                            double rate = 48000) {
    StreamDescription room = with_ambience(room_with(lookahead > 0 ? 1 : 0), 4);
    room.lookahead = lookahead;
    room.sample_rate = rate;
    return choose_format(room, coding).frame_size;
  };
  CHECK(frame_for(0, {.total_kbps = 1000}) == 120);
  CHECK(frame_for(0, {}) == 240);
  CHECK(frame_for(0, {.total_kbps = 256}) == 480);
  CHECK(frame_for(0, {.total_kbps = 256}, 44100) == 240);
  CHECK(frame_for(240, {}) == 120);
  CHECK(frame_for(240, {.total_kbps = 256}) == 240);
  CHECK(frame_for(960, {.total_kbps = 256}) == 120);
  CHECK(frame_for(0, {.frame_ms = 2.5, .total_kbps = 256}) == 120);
  CHECK(frame_for(0, {.codec = Codec::kFloat, .total_kbps = 256}) == 120);
}

TEST_CASE("long frames take half the datagrams, and no more delay, for decoders that know them") {
  for (const bool stems : {false, true}) {
    INFO("stems ", stems);
    MeteredLink link;
    link.allocations = 0;
    link.sink_status = {.needs_sources = false, .playing = std::nullopt, .wants_stems = stems};
    StreamDescription room = with_ambience(room_with(2), 6);
    room.lookahead = room.microphones_ahead = 240;
    link.start_decoder();
    link.start_encoder({.room = room, .coding = {.total_kbps = 400}});
    const auto datagrams_in_a_second = [&] {
      const std::size_t before = link.sent.size();
      const Heard& heard = link.run(1);
      CHECK(heard.jumps == 0);
      CHECK(heard.ambience_energy[0] > 0);
      return link.sent.size() - before;
    };
    link.run(2);
    CHECK(datagrams_in_a_second() < 110);
    link.report_tap = [](std::string& datagram) {
      edit_report(datagram,
                  [](wire::Report& report) { report.mutable_rendering()->clear_revision(); });
    };
    datagrams_in_a_second();
    CHECK(datagrams_in_a_second() > 200);
    CHECK(link.stats().concealed_frames == 0);
    CHECK(link.stats().rejected.malformed == 0);
    CHECK(link.allocations == 0);
  }
}

TEST_CASE("a packed message says what its Protobuf does, in fewer bytes, and none is read past") {
  std::mt19937 chance(1);
  const auto some = [&](unsigned most) { return chance() % 2 == 0 ? 0 : chance() % most; };
  for (int turn = 0; turn < 2000; ++turn) {
    wire::Message message;
    wire::Sound& sound = *message.mutable_sound();
    sound.set_frame(static_cast<std::int64_t>(some(1U << 30)) - 100);
    if (turn % 3 > 0) sound.set_waited(some(300));
    sound.set_copies(some(9));
    sound.set_span(some(65));
    sound.set_silent_frames(some(5));
    for (auto runs = 1 + some(4); runs > 0; --runs) {
      wire::Run& run = *sound.add_runs();
      run.set_age(some(64));
      run.set_first_source(some(64));
      for (auto count = some(3); count > 0; --count) run.add_audio(std::string(some(200), 'a'));
      for (auto count = some(7); count > 0; --count) run.add_knots(static_cast<float>(chance()));
      run.set_talkback(std::string(some(40), 't'));
      if (some(9) > 0) run.set_ambience(std::string(some(300), '\xff'));
      run.set_ambience_size(some(4096));
      if (run.ambience_size() > 0) run.set_ambience_offset(some(4096));
    }
    if (turn % 4 == 0) {
      wire::Part& part = *message.mutable_part();
      part.set_sound(pack_sound(sound));
      part.set_index(some(1U << 30));
      part.set_window(some(24));
      part.set_symbols(1 + some(8));
      part.set_parity(std::string(some(300), 'p'));
      message.clear_sound();
    }
    const std::string packed = pack_message(message);
    wire::Message read;
    REQUIRE(parse_message(packed, read));
    REQUIRE(read.SerializeAsString() == message.SerializeAsString());
    REQUIRE(packed.size() < message.ByteSizeLong());
    const std::string cut = packed.substr(0, 1 + chance() % (packed.size() - 1));
    REQUIRE((!parse_message(cut, read) || pack_message(read).size() <= cut.size()));
  }
}

TEST_CASE("talkback is heard while somebody talks, and costs nothing otherwise") {
  const auto idle_bytes = [](bool talkback) {
    Simulation link;
    Simulation::Setup setup{.coding = {.bitrate_kbps = 128}};
    setup.room.talkback = talkback;
    link.start_decoder();
    auto& encoder = link.start_encoder(setup);
    encoder.talking = talkback;
    link.run(0.5);
    if (talkback) CHECK(link.run(0.5).talkback_snr_db() > 20);
    encoder.talking = false;
    link.run(talkback ? 0.5 : 1);
    const std::uint64_t before = encoder.sender->stats().bytes;
    CHECK(link.run(1).talkback_energy[0] == link.heard.talkback_energy[1]);
    CHECK(link.stats().concealed_frames == 0);
    return static_cast<double>(encoder.sender->stats().bytes - before);
  };
  CHECK(idle_bytes(true) == doctest::Approx(idle_bytes(false)).epsilon(0.001));
}

TEST_CASE("a stream at another sample rate is played, with its positions and its switches") {
  for (const auto& [sent, played] :
       {std::pair(44100.0, 48000.0), {48000, 44100}, {96000, 48000}, {16000, 48000}}) {
    INFO(sent, " Hz to ", played);
    Simulation::Setup setup{.room = room_with(1, 1), .coding = {.codec = Codec::kFloat}};
    setup.room.sample_rate = sent;
    setup.room.motion = {static_cast<std::size_t>(sent / 100), 1};
    Simulation link;
    link.allocations = 0;
    link.start_decoder({.pace = {128, played}});
    auto& encoder = link.start_encoder(setup);
    link.run(1);
    encoder.sender->switch_to(0, static_cast<std::int64_t>(2 * sent));
    const Heard& heard = link.run(1);
    // A block's time is told to the nearest sample, which bounds this figure. Roughness does not.
    CHECK(heard.snr_db() > 25);
    const auto turn = [](double rate) {
      return 2 * std::cos(2 * std::numbers::pi / static_cast<double>(period_of(0)) * rate);
    };
    CHECK(heard.roughness < 0.25 * std::abs(turn(sent / played) - turn(1)) + 1e-4);
    CHECK(heard.jumps == 0);
    CHECK(heard.misplaced_blocks == 0);
    CHECK(link.stats().converted_from == sent);
    CHECK(link.stats().concealed_frames == 0);
    CHECK(link.switches.at(0).sample == static_cast<std::int64_t>(2 * played));
    CHECK(link.allocations == 0);
  }
}

TEST_CASE("conversion to a lower rate passes what that rate can hold, and nothing above it") {
  const auto level_db = [](double hertz) {
    RateConverter converter(2, 1, 512);
    Signal input(1, 1023 + 2 * converter.reach());
    for (std::size_t i = 0; i < input.frames(); ++i) {
      const double phase = 2 * std::numbers::pi * hertz / 96000 * static_cast<double>(i);
      input[0][i] = static_cast<float>(std::sqrt(2) * std::sin(phase));
    }
    Signal output(1, 512);
    converter.read(input, static_cast<double>(converter.reach()) - 0.7, 2, output);
    return decibels(energy(output) / 512);
  };
  CHECK(std::abs(level_db(19000)) < 0.1);
  CHECK(level_db(24500) < -70);
  CHECK(level_db(40000) < -70);
}

TEST_CASE("each site's status reaches the other as clean, bounded text, and then goes stale") {
  Simulation link;
  link.start_decoder();
  auto& encoder = link.start_encoder({});
  encoder.sender->set_status({"playing", {"microphone 3\nis dead \xff\xc2\x9b in Zürich"}});
  link.receiver->set_status({"playing", std::vector(30, std::string(5000, 'w'))});
  link.run(3);
  CHECK(link.stats().site.value().warnings.at(0) == "microphone 3 is dead     in Zürich");
  CHECK((encoder.sender->stats().listeners.at(0).site ==
         SiteStatus{"playing", std::vector(2, std::string(kLongestRemark, 'w'))}));
  link.kill(encoder);
  link.run(11);
  CHECK_FALSE(link.stats().site);
}

TEST_CASE("an encoder is told that the port is taken, or that the clocks differ") {
  Simulation link;
  const SecretKey key = SecretKey::generate();
  link.start_decoder({.key = key, .max_clock_skew_s = 120});
  std::string reason = "playing another encoder";
  SUBCASE("taken") {
    link.start_encoder({.key = key});
    link.run(0.5);
  }
  SUBCASE("clocks") {
    link.tap = [&](std::string& datagram) {
      link.clock.midnight += 500;
      link.deliver(std::exchange(datagram, ""));
      link.clock.midnight -= 500;
    };
    reason = "clocks are 500 s apart";
  }
  auto& encoder = link.start_encoder({.key = key});
  link.run(1);
  CHECK(encoder.sender->stats().listeners.at(0).refusal.find(reason) != std::string::npos);
}

}  // namespace
}  // namespace roomwire::test
