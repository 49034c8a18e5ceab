// Keys, sealing, replays, and datagrams that make no sense.
#include <doctest/doctest.h>
#include <roomwire.pb.h>

#include <cmath>
#include <set>
#include <utility>

#include "files/input_error.hpp"
#include "tests/stream/simulation.hpp"
#include "tests/support/scratch_folder.hpp"

namespace roomwire::test {
namespace {

namespace fs = std::filesystem;

wire::Envelope envelope_of(const std::string& datagram) {
  wire::Envelope envelope;
  REQUIRE(envelope.ParseFromString(datagram.substr(12)));
  return envelope;
}

/// A sealed float stream that is playing, and all that it has sent.
struct SealedLink : Simulation {
  explicit SealedLink(bool with_reports = true) {
    reports_return = with_reports;
    tap = [this](const std::string& datagram) { sent.push_back(datagram); };
    start_decoder(options);
    encoder = &start_encoder(setup);
    run(1);
    tap = {};
  }

  Setup setup{
      .room = room_with(1, 1), .coding = {.codec = Codec::kFloat}, .key = SecretKey::generate()};
  Receiver::Options options{.key = setup.key, .max_clock_skew_s = 120};
  Encoder* encoder = nullptr;
  std::vector<std::string> sent;
};

TEST_CASE("a key file is private, is never replaced, and survives an editor") {
  const ScratchFolder folder;
  const SecretKey key = SecretKey::generate();
  key.write(folder / "a.key");
  CHECK(fs::status(folder / "a.key").permissions() ==
        (fs::perms::owner_read | fs::perms::owner_write));
  const std::string line = contents(folder / "a.key");
  CHECK_THROWS_AS(SecretKey::generate().write(folder / "a.key"), InputError);
  CHECK(contents(folder / "a.key") == line);

  const auto edited =
      folder.write("b.key", "\xef\xbb\xbf " + line.substr(0, line.size() - 1) + " \r\n\r\n");
  fs::permissions(edited, fs::perms::owner_read);
  CHECK(SecretKey::read(edited).open(key.seal("hello", {1, 2}), {1, 2}) == "hello");
  CHECK_FALSE(key.open(key.seal("hello", {1, 2}), {1, 3}));
}

TEST_CASE("a damaged key is refused without being shown") {
  const ScratchFolder folder;
  for (const std::string& text : {std::string("roomwire-key-1:5ec2e7"), std::string("5ec2e7"),
                                  "roomwire-key-1:5ec2e7" + std::string(58, 'g')}) {
    const auto file = folder.write("bad.key", text);
    const std::string message =
        file.string() +
        ": this is not a whole Roomwire key; copy it again, or make one with 'room-tool keygen'";
    CHECK_THROWS_WITH_AS(SecretKey::read(file), message.c_str(), InputError);
  }
}

TEST_CASE_FIXTURE(SealedLink, "a sealed stream plays, and shows nothing of its room") {
  CHECK(run(1).error_energy == 0);
  CHECK(encoder->sender->stats().decoders == 1);
  CHECK(std::ranges::none_of(sent, [](const std::string& datagram) {
    return datagram.find("source 1") != std::string::npos;
  }));
}

TEST_CASE_FIXTURE(SealedLink, "no nonce is used twice, by either node, across restarts") {
  tap = report_tap = [this](const std::string& datagram) { sent.push_back(datagram); };
  kill(*encoder);
  for (int restart = 0; restart < 3; ++restart) {
    start_decoder(options);
    const Encoder& again = start_encoder(setup);
    run(0.5);
    kill(again);
  }
  // The RTP header has the ends of the sender and of the counter.
  std::set<std::string> nonces;
  for (const std::string& datagram : sent) {
    nonces.insert(datagram.substr(8, 4) + datagram.substr(2, 2));
  }
  CHECK(nonces.size() == sent.size());
}

TEST_CASE("a stream with another key, or with a key at one end only, is not played") {
  const std::optional<SecretKey> ours = SecretKey::generate();
  const std::optional<SecretKey> theirs = SecretKey::generate();
  const std::optional<SecretKey> none;
  for (const auto& [decoder, encoder] : {std::pair(ours, theirs), {ours, none}, {none, theirs}}) {
    Simulation link;
    link.start_decoder({.key = decoder});
    link.start_encoder({.key = encoder});
    CHECK(link.run(0.5).blocks == 0);
    CHECK(link.stats().rejected.unauthentic > 150);
  }
}

TEST_CASE_FIXTURE(SealedLink, "a payload with any one bit altered is dropped and counted") {
  SUBCASE("without its envelope") {}
  SUBCASE("in its envelope") {
    encoder->sender->expect_decoders(std::nullopt);
    run(0.1);
  }
  std::string fresh;
  tap = [&](std::string& datagram) { fresh = std::exchange(datagram, ""); };
  run(0.003);
  const std::uint64_t accepted = stats().packets;
  for (std::size_t bit = 8 * 12; bit < 8 * fresh.size(); ++bit) {
    std::string altered = fresh;
    altered[bit / 8] = static_cast<char>(altered[bit / 8] ^ (1 << bit % 8));
    deliver(altered);
  }
  const Rejections rejected = stats().rejected;
  CHECK(rejected.unauthentic + rejected.malformed + rejected.version == 8 * (fresh.size() - 12));
  deliver(fresh);
  CHECK(stats().packets == accepted + 1);
}

TEST_CASE("a relay may rewrite and extend the RTP header") {
  SealedLink link(false);
  link.reports_return = true;
  link.tap = [](std::string& datagram) {
    const std::string contributor = "csrc";
    const std::string extension("\xbe\xde\0\1....", 8);
    datagram =
        "\xb1" + std::string(11, 'x') + contributor + extension + datagram.substr(12) + "..\3";
  };
  CHECK(link.run(1).error_energy == 0);
  CHECK(link.encoder->sender->stats().decoders == 1);
}

TEST_CASE_FIXTURE(SealedLink, "a recording that is played back is dropped and counted") {
  run(0.1);
  std::uint64_t Rejections::* cause = &Rejections::replayed;
  SUBCASE("while the stream runs") {}
  SUBCASE("after the encoder has restarted") {
    kill(*encoder);
    const Encoder& again = start_encoder(setup);
    run(2);
    kill(again);
    run(2);
  }
  SUBCASE("after the decoder has restarted") {
    kill(*encoder);
    run(125);
    start_decoder(options);
    cause = &Rejections::stale;
  }
  const ReceiverStats before = stats();
  for (const std::string& datagram : sent) deliver(datagram);
  CHECK(stats().packets == before.packets);
  CHECK(stats().streams == before.streams);
  CHECK(stats().rejected.*cause > 0);
}

TEST_CASE_FIXTURE(SealedLink, "a report that is replayed or forged is dropped and counted") {
  std::string report;
  report_tap = [&](const std::string& datagram) { report = datagram; };
  run(0.2);
  report_tap = {};
  run(0.2);
  encoder->sender->receive(report);
  CHECK(encoder->sender->stats().rejected.replayed == 1);
  report.back() = static_cast<char>(report.back() ^ 1);
  encoder->sender->receive(report);
  CHECK(encoder->sender->stats().rejected.unauthentic == 1);
}

TEST_CASE("a message that contradicts its stream's description is dropped and counted") {
  Simulation link;
  link.start_decoder();
  Envelopes envelopes(std::nullopt);
  const StreamDescription room = room_with(0, 1);
  wire::Message good;
  describe(room, choose_format(room, {.bitrate_kbps = 128}), 0, *good.mutable_description());
  wire::Run& run = *good.mutable_sound()->add_runs();
  run.add_audio("opus");
  run.mutable_knots()->Resize(6, 1);
  link.deliver(envelopes.wrap(good, 0));
  REQUIRE(link.stats().packets == 1);

  using Spoil = void (*)(wire::Description&, wire::Sound&, wire::Run&);
  const std::vector<Spoil> faults{
      [](auto& about, auto&, auto&) { about.set_hop(0); },
      [](auto& about, auto&, auto&) { about.set_source_count(2); },
      [](auto& about, auto&, auto&) { about.set_first_source(0xffffffff); },
      [](auto& about, auto&, auto&) { about.mutable_sources(0)->set_gain(0); },
      [](auto&, auto& sound, auto&) { sound.set_frame(std::numeric_limits<std::int64_t>::min()); },
      [](auto&, auto&, auto& piece) { piece.set_first_source(1); },
      [](auto&, auto&, auto& piece) { piece.set_audio(0, std::string(41, 'x')); },
      [](auto&, auto&, auto& piece) { piece.add_knots(1); },
      [](auto&, auto&, auto& piece) { piece.set_knots(0, std::nanf("")); }};
  for (const Spoil spoil : faults) {
    wire::Message bad = good;
    spoil(*bad.mutable_description(), *bad.mutable_sound(), *bad.mutable_sound()->mutable_runs(0));
    link.deliver(envelopes.wrap(bad, 0));
  }
  for (const char* junk : {"", "hello", "\x80 an RTP header and no message"}) link.deliver(junk);
  CHECK(link.stats().rejected.malformed == faults.size() + 3);
  CHECK(link.stats().packets == 1);
}

TEST_CASE("a later version's fields are skipped, and its new format is counted") {
  Simulation link;
  link.start_decoder();
  link.reports_return = false;
  link.start_encoder({});
  std::uint32_t version = 1;
  link.tap = [&](std::string& datagram) {
    wire::Envelope envelope = envelope_of(datagram);
    envelope.set_version(version);
    envelope.mutable_plain()->append("\x7a\x03new");  // Field 15.
    datagram = datagram.substr(0, 12) + envelope.SerializeAsString();
  };
  CHECK(link.seconds_until_sound() < 0.1);
  version = 2;
  link.run(0.1);
  CHECK(link.stats().rejected.version > 30);
}

}  // namespace
}  // namespace roomwire::test
