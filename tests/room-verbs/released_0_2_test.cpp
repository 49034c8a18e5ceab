// Files that release 0.2.1 stored, in released-0.2/. They must keep working as they are.
#include <doctest/doctest.h>
#include <roomwire.pb.h>

#include <array>
#include <map>
#include <nlohmann/json.hpp>

#include "dsp/generators.hpp"
#include "dsp/spectrum.hpp"
#include "echo/check_file.hpp"
#include "files/cache.hpp"
#include "files/sound_file.hpp"
#include "net/invitation.hpp"
#include "stream/receive/ambience_decoder.hpp"
#include "stream/wire/announcement.hpp"
#include "stream/wire/envelope.hpp"
#include "tests/support/loopback.hpp"
#include "tests/support/process.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

constexpr double kReleasedRate = 16000;

/// A copy of the samples, as a user's folder.
class UpgradedSite : public test::ScratchFolder {
 public:
  UpgradedSite() {
    fs::copy(ROOMWIRE_SOURCE_DIR "/tests/room-verbs/released-0.2", path(),
             fs::copy_options::recursive);
    fs::permissions(*this / "test-only.invite", fs::perms::owner_read);
  }

  /// 0.2.1 named its state by a hash that begins with the room file's place.
  Hasher hash_of(const std::string& room) const {
    Hasher hash;
    hash.text(fs::canonical(*this / room).string());
    return hash;
  }

  void put_in_state_folder(const std::string& sample, const std::string& name) const {
    fs::create_directories(state_folder());
    fs::copy_file(*this / sample, state_folder() / name);
  }

  test::Outcome run(const test::Arguments& command) const {
    test::Outcome outcome = test::run(command, path());
    REQUIRE_MESSAGE(outcome.status == 0, outcome.output);
    return outcome;
  }

  Signal sound(const std::string& name) const { return read_sound(*this / name).signal; }
};

TEST_CASE("what 0.2 learned is found, and decodes to the same responses") {
  const UpgradedSite site;
  site.put_in_state_folder("room.learned",
                           "room-" + hash_text(site.hash_of("room.yaml").digest()) + ".learned");
  CHECK(site.run({"room-tool", "learned", "room.yaml", "--save", "saved"}).says("40.5 dB"));

  // Of the bank that 0.2.1 saved, the harp is kept whole, and the flute by its energies.
  CHECK(snr_db(site.sound("learned-harp.wav"), site.sound("saved/response-0002.wav")) > 90);
  const Signal flute = site.sound("saved/response-0001.wav");
  constexpr std::array kFluteDb{-25.412, -42.780, -34.963};
  REQUIRE(flute.channels() == kFluteDb.size());
  for (std::size_t microphone = 0; microphone < flute.channels(); ++microphone) {
    CHECK(std::abs(decibels(energy(flute[microphone])) - kFluteDb[microphone]) < 0.01);
  }
}

TEST_CASE("a take of 0.2 replays as it did, with its own responses and ambience and no bank") {
  const UpgradedSite site;
  site.run({"room-tool", "render", "stereo.yaml", "take.wav", "replayed.wav"});
  CHECK(snr_db(site.sound("feeds.wav"), site.sound("replayed.wav")) > 70);
}

TEST_CASE("a sound check of 0.2 is found, and holds the paths that were measured") {
  const UpgradedSite site;
  const std::string input = fs::canonical(site.path()) / "take.ambience.wav";
  const std::string output = fs::canonical(site.path()) / "played.wav";
  Hasher wiring = site.hash_of("duplex.yaml");
  // For each port: no device, its file, and no chosen channels.
  for (const std::string& file : {input, output}) wiring.text("").text(file).integer(0);
  site.put_in_state_folder("sound-check.wav", "duplex-" + hash_text(wiring.digest()) + "-echo.wav");
  CHECK(site.run({"duplex-node", "duplex.yaml", "--input", input, "--output", output, "--listen",
                  test::loopback(test::free_port()), "--to", test::loopback(test::free_port()),
                  "--check"})
            .says("using the sound check in"));

  const FilterMatrix paths =
      read_check(
          site / "sound-check.wav",
          {.loudspeakers = 2, .microphones = 3, .sample_rate = kReleasedRate, .tail_s = 0.06})
          .taps;
  REQUIRE(paths.size() == 2);
  for (std::size_t loudspeaker = 0; loudspeaker < paths.size(); ++loudspeaker) {
    Signal echoes(3, 1024);
    for (std::size_t microphone = 0; microphone < echoes.channels(); ++microphone) {
      echoes[microphone][200 + 100 * loudspeaker + 30 * microphone] =
          0.5F / static_cast<float>(1 + loudspeaker + microphone);
    }
    CHECK(snr_db(echoes, paths[loudspeaker]) > 40);
  }
}

TEST_CASE("an encoder's desk stands as 0.2 left it") {
  const UpgradedSite site;
  site.put_in_state_folder(
      "desk.json", "desk-encoder-" + hash_text(site.hash_of("room.yaml").digest()) + ".json");
  const std::uint16_t port = test::free_port();
  test::Process encoder(
      {"encoder-node", "room.yaml", "--input", "take.ambience.wav", "--loop", "--to",
       test::loopback(test::free_port()), "--stats", test::loopback(port)},
      site.path());
  REQUIRE_MESSAGE(encoder.prints("audio started"), encoder.output());
  nlohmann::json desk;
  REQUIRE(test::eventually([&] {
    desk = nlohmann::json::parse(test::http_get(port, "/desk").body, nullptr, false);
    return desk.contains("buttons") && desk["buttons"]["freeze"]["on"] == true;
  }));
  CHECK(desk.at("master_mute") == true);
  CHECK(desk.at("guide_closed") == true);
  nlohmann::json strips;
  for (const nlohmann::json& strip : desk.at("groups").at(0).at("strips")) {
    strips[strip.at("address").get<std::string>()] = {strip.at("gain_db"), strip.at("mute"),
                                                      strip.at("solo")};
  }
  CHECK(strips == nlohmann::json::parse(R"({"/send/source/fl%C3%BBte": [-6.5, false, false],
                                            "/send/source/harp": [0, true, false],
                                            "/send/ambience": [3, false, true]})"));
}

// The captures are of 8 microphones that hear two tones, each from its own direction, and
// independent noise from 4.3 to 7.5 kHz. Each datagram follows its size, in 2 little-endian bytes.

constexpr std::size_t kArraySize = 8;

Signal captured_tones(std::size_t frames) {
  Signal tones(kArraySize, frames);
  for (std::size_t microphone = 0; microphone < kArraySize; ++microphone) {
    const auto number = static_cast<float>(microphone);
    const View heard = tones.view().channel_range(microphone, 1);
    add(sine(frames, 500 / kReleasedRate), heard, 0.2F * std::cos(number + 1));
    add(sine(frames, 1300 / kReleasedRate), heard, 0.1F * std::sin(2 * number + 1));
  }
  return tones;
}

double captured_noise_power(std::size_t microphone) {
  return std::pow(microphone < 4 ? 0.004 : 0.002, 2);
}

struct Capture {
  Format format;
  std::map<std::int64_t, std::string> frames;

  /// It was sealed with the invitation's key.
  Capture(const UpgradedSite& site, const std::string& name) {
    const Envelopes envelopes(SecretKey::read(site / "test-only.invite"));
    const std::string bytes = test::contents(site / name);
    Announcement announcement;
    for (std::string_view rest = bytes; !rest.empty();) {
      const std::size_t size =
          static_cast<unsigned char>(rest[0]) + 256U * static_cast<unsigned char>(rest[1]);
      wire::Message message;
      Rejections rejected;
      REQUIRE(envelopes.unwrap(rest.substr(2, size), message, rejected));
      rest.remove_prefix(2 + size);
      if (message.has_description()) REQUIRE(announcement.add(message.description()));
      for (const wire::Run& run : message.sound().runs()) {
        frames[message.sound().frame() - run.age()] = run.ambience();
      }
    }
    REQUIRE(announcement.complete());
    format = announcement.format().value_or(Format{.frame_size = 0});
    REQUIRE(format.frame_size == 40);
  }

  /// The first `length` emission samples.
  Signal decoded(std::size_t length) const {
    AmbienceDecoder decoder(format, kArraySize);
    Signal field(kArraySize, length);
    Signal frame(kArraySize, format.frame_size);
    for (const auto& [number, bytes] : frames) {
      REQUIRE(decoder.decode(bytes, frame));
      const std::int64_t start = format.start_of(number);
      if (start < 0 || static_cast<std::size_t>(start) + frame.frames() > length) continue;
      copy(frame, field.slice(static_cast<std::size_t>(start), frame.frames()));
    }
    return field;
  }

  /// Bit 7 of a frame's first byte says that 5 bytes of fill follow.
  void remove_fill() {
    for (auto& [number, bytes] : frames) {
      if (bytes.empty() || (bytes[0] & 0x80) == 0) continue;
      bytes[0] &= 0x7F;
      bytes.erase(1, 5);
    }
  }
};

/// The power between two frequencies, of all microphones together, after the coder's first 50 ms.
double band_db(ConstView field, double low_hz, double high_hz) {
  const ConstView steady = field.slice(800, field.frames() - 800);
  const auto size = static_cast<double>(steady.frames());
  double sum = 0;
  for (std::size_t microphone = 0; microphone < steady.channels(); ++microphone) {
    const Spectrum spectrum = spectrum_of(steady[microphone], steady.frames());
    for (std::size_t bin = 0; bin < spectrum.size(); ++bin) {
      const double hertz = kReleasedRate * static_cast<double>(bin) / size;
      if (hertz >= low_hz && hertz < high_hz) sum += std::norm(spectrum[bin]);
    }
  }
  return decibels(2 * sum / (size * size));
}

double treble_db(ConstView field) {
  return band_db(field, 4000, 8000);
}

/// Below the noise's band. The tones come from their directions only if the patterns are read.
double tones_snr_db(const Signal& field) {
  const Signal tones = captured_tones(field.frames());
  Signal error = field;
  add(tones, error, -1);
  return band_db(tones, 0, 4000) - band_db(error, 0, 4000);
}

TEST_CASE("an invitation of 0.2 gives its address, and its key opens that release's stream") {
  const UpgradedSite site;
  CHECK(invited_address(site / "test-only.invite") == "127.0.0.1:9000");
  CHECK(Capture(site, "ambience-opus.datagrams").frames.size() >= 120);
}

TEST_CASE("Opus ambience of 0.2 decodes to its tones, and its fill restores the treble") {
  Capture capture(UpgradedSite(), "ambience-opus.datagrams");
  const Signal field = capture.decoded(4640);
  CHECK(tones_snr_db(field) > 30);
  // The fill's spread is coarse, so each microphone is held to the level that 0.2.1 decoded.
  constexpr std::array kDecodedDb{-48.6, -53.6, -47.5, -51.0, -55.8, -47.8, -50.1, -55.9};
  double noise_power = 0;
  for (std::size_t microphone = 0; microphone < kArraySize; ++microphone) {
    CAPTURE(microphone);
    CHECK(std::abs(treble_db(field.view().channel_range(microphone, 1)) - kDecodedDb[microphone]) <
          1);
    noise_power += captured_noise_power(microphone);
  }
  const double noise_db = decibels(noise_power);
  CHECK(std::abs(treble_db(field) - noise_db) < 1);
  capture.remove_fill();
  CHECK(treble_db(capture.decoded(4640)) - noise_db < -6);
}

TEST_CASE("ADPCM ambience of 0.2 decodes to its tones and its noise") {
  const Signal field = Capture(UpgradedSite(), "ambience-float.datagrams").decoded(2080);
  CHECK(tones_snr_db(field) > 35);
  for (std::size_t microphone = 0; microphone < kArraySize; ++microphone) {
    CAPTURE(microphone);
    CHECK(std::abs(treble_db(field.view().channel_range(microphone, 1)) -
                   decibels(captured_noise_power(microphone))) < 1);
  }
}

}  // namespace
}  // namespace roomwire
