#include <doctest/doctest.h>
#include <fmt/core.h>

#include "dsp/convolver.hpp"
#include "files/sound_file.hpp"
#include "room-tool/transmission.hpp"
#include "room/memory_bank.hpp"
#include "room/wav_bank.hpp"
#include "tests/learning/rehearsal_room.hpp"
#include "tests/support/process.hpp"
#include "tests/support/scratch_folder.hpp"
#include "tests/support/treble.hpp"

namespace roomwire::test {
namespace {

constexpr const char* kBanked =
    "bank: {wav: bank}\nsources: [{name: a, position: [3.9, 2, 1.25]}]\n";
constexpr const char* kNoAmbience = "ambience: {enabled: false}\n";

/// A folder with the first mark's bank.
struct Studio : ScratchFolder {
  Studio() {
    write_wav_bank(*memory_bank(kRate, {kFirstMark}, responses_from({kFirstMark})),
                   *this / "bank/positions.csv");
  }

  void describe(const std::string& room) const {
    write("room.yaml", "sample_rate: 8000\naudio: {block: 32}\n" + room);
  }

  Transmission carry(const std::string& room, const Signal& inputs,
                     const SimulatedLink& link = {}) {
    describe(room);
    const Settings settings = load_settings({*this / "room.yaml"});
    feeds = Signal(kMicrophones, inputs.frames() + kSecond);
    return transmit(settings, load_scene(settings), memory_pass(inputs, feeds), link);
  }

  Outcome tool(Arguments arguments) const {
    arguments.insert(arguments.begin(), "room-tool");
    return run(arguments, path());
  }

  Signal feeds;
};

Signal off_the_mark(std::size_t seconds) {
  return heard(syllables(1, seconds * kSecond, 1), responses_from({kFirstMark + kTenCentimetres}));
}

TEST_CASE("both sites learn a player who is off their mark, the same on every run") {
  Studio studio;
  const Signal microphones = off_the_mark(25);
  const Transmission result = studio.carry(std::string(kBanked) + kNoAmbience, microphones);
  CHECK(result.field_snr_db(0, 2) < 10);
  CHECK(result.field_snr_db(20) > 20);
  CHECK(result.received.playing.value().version > 1);
  CHECK(snr_db(microphones, studio.feeds) == doctest::Approx(*result.field_snr_db()).epsilon(0.01));

  const Signal first_run = studio.feeds;
  studio.carry(std::string(kBanked) + kNoAmbience, microphones);
  CHECK(snr_db(first_run, studio.feeds) > 200);
}

TEST_CASE("sound from 6 to 16 kHz comes through the whole link at 48 kHz") {
  const ScratchFolder folder;
  folder.write("room.yaml",
               "microphones: {circle: {count: 6, radius: 0.5, center: [2.2, 2, 1.2]}}\n"
               "bank: {simulate: {size: [5.7, 4.2, 2.7], reflection: -0.7, taps: 2400}}\n"
               "sources: [{name: cymbal, position: [4, 2, 1.3]}]\n");
  const Settings settings = load_settings({folder / "room.yaml"});
  const LoadedScene room = load_scene(settings);
  const Signal microphones = convolve(treble(1, 48000), room.scene.responses());
  Signal feeds(microphones.channels(), microphones.frames() + 48000);
  transmit(settings, room, memory_pass(microphones, feeds), {});
  CHECK(snr_db(microphones, feeds) > 22);
}

TEST_CASE("new responses arrive through 20% loss, at a decoder that has no bank") {
  const Transmission result = Studio().carry(std::string(kBanked) + kNoAmbience, off_the_mark(25),
                                             {.loss = 0.2, .decoder_has_bank = false});
  CHECK(result.field_snr_db(2, 2) > 2);
  CHECK(result.field_snr_db(20) > 15);
}

TEST_CASE("a source that is muted at either site does not leak through the ambience") {
  Studio studio;
  const Signal microphones = off_the_mark(3);
  CHECK(studio.carry(kBanked, microphones).field_snr_db(1) > 20);
  for (const char* silent : {"mute: true", "send_gain_db: -120", "gain_db: -120"}) {
    studio.carry(
        fmt::format("bank: {{wav: bank}}\nsources: [{{position: [3.9, 2, 1.25], {}}}]\n", silent),
        microphones);
    CHECK_MESSAGE(decibels(energy(studio.feeds) / energy(microphones)) < -80, silent);
  }
}

TEST_CASE("a room with no sources and no bank is carried as ambience, at its own gain") {
  Studio studio;
  const Signal microphones = off_the_mark(3);
  CHECK(studio.carry("microphones: {count: 6}\n", microphones).field_snr_db(1) > 20);
  studio.carry("microphones: {count: 6}\nambience: {send_gain_db: -4, gain_db: -6}\n", microphones);
  CHECK(decibels(energy(studio.feeds) / energy(microphones)) == doctest::Approx(-10).epsilon(0.03));
}

TEST_CASE("close microphones with bleed need no bank, and mix with an extracted source") {
  const std::size_t frames = 30 * kSecond;
  const Signal players = syllables(2, frames, 1);
  Signal inputs(kMicrophones + 2, frames);
  copy(heard(players, responses_from({kFirstMark, kSecondMark})), inputs);
  for (std::size_t player = 0; player < 2; ++player) {
    const View close = inputs.view().channel_range(kMicrophones + 1 - player, 1);
    add(players.view().channel_range(player, 1), close);
    add(players.view().channel_range(1 - player, 1).slice(0, frames - 37),
        close.slice(37, frames - 37), 0.1F);
  }

  const Transmission both = Studio().carry(
      std::string("microphones: {count: 6}\nsources: [{input: 7}, {input: 8}]\n") + kNoAmbience,
      inputs);
  CHECK(both.field_snr_db(25) > 20);
  CHECK(both.received.latency.extraction_ms == 0);

  const Transmission mixed = Studio().carry(
      std::string("bank: {wav: bank}\nsources: [{position: [3.9, 2, 1.25]}, {input: 7}]\n") +
          kNoAmbience,
      resized(inputs.view().channel_range(0, kMicrophones + 1), frames));
  CHECK(mixed.field_snr_db(25) > 15);
}

TEST_CASE("learn makes a bank that transmit plays with, and a bad take changes nothing") {
  const Studio studio;
  studio.describe("bank: {wav: new}\nsources: [{name: a, position: [1, 0]}]\n");
  const Signal solo = off_the_mark(12);
  write_sound(studio / "solo.wav", solo, kRate);
  write_sound(studio / "short.wav", solo.slice(0, kSecond), kRate);
  const auto learn = [&](const char* source, const char* file) {
    return studio.tool({"learn", "room.yaml", "--source", source, "--recording", file});
  };
  CHECK(learn("b", "solo.wav").status == 2);
  CHECK(learn("a", "short.wav").says("short.wav: it is too short"));
  CHECK_FALSE(std::filesystem::exists(studio / "new/positions.csv"));
  CHECK(learn("a", "solo.wav").says("Field SNR"));

  const Signal later =
      heard(syllables(1, 3 * kSecond, 2), responses_from({kFirstMark + kTenCentimetres}));
  write_sound(studio / "mics.wav", later, kRate);
  CHECK(studio
            .tool({"transmit", "room.yaml", "mics.wav", "feeds.wav", "--json", "--set",
                   "ambience.enabled=false"})
            .says("\"kbps\""));
  CHECK(snr_db(later, read_sound(studio / "feeds.wav").signal) > 18);
}

}  // namespace
}  // namespace roomwire::test
