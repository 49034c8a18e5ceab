#include <doctest/doctest.h>

#include "dsp/spectrum.hpp"
#include "field/learn/room_learning.hpp"
#include "room/track.hpp"
#include "tests/learning/rehearsal_room.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/scratch_folder.hpp"

namespace roomwire::test {
namespace {

constexpr std::size_t kBlock = 256;
/// Eight seconds, and a whole number of blocks.
constexpr std::size_t kPassage = 8 * kSecond;
const std::vector<Vec3> kMarks{kFirstMark, kSecondMark};

Scene scene_at(const std::vector<Vec3>& marks) {
  Scene scene{simulated_bank(rehearsal_room(), marks)};
  for (const Vec3 mark : marks) scene.sources.push_back({"player", mark});
  return scene;
}

/// An encoder's extraction and learning, with a link that delivers at once.
class Performance {
  Scene scene_;
  TrackTrajectory standing_;
  Extractor extractor_;
  Signal ringing_{kMicrophones, kTaps};
  unsigned seed_ = 0;

 public:
  explicit Performance(const std::vector<Vec3>& marks, const LearningSettings& settings = {},
                       const std::filesystem::path& store = {})
      : scene_(scene_at(marks)),
        standing_(scene_.sources, Tracks(marks.size()), scene_.motion, kRate),
        extractor_(scene_, {}, {.pace = {kBlock, kRate}, .residual = true, .learns = true}),
        learning(extractor_, settings, kBlock, store) {
    learning.connect({[](std::uint32_t, const std::string&, const std::string&) {},
                      [](std::uint32_t) { return true; }, [](std::uint32_t, std::int64_t) {}});
  }

  /// Returns the fit in dB. `extracted` then holds the sources, aligned with `sources`.
  double play(const Signal& sources, const FilterMatrix& room, ConstView noise = {}) {
    Signal microphones = heard(resized(sources, sources.frames() + kTaps), room, ++seed_);
    add(ringing_, microphones);
    copy(microphones.slice(sources.frames(), kTaps), ringing_);
    add(noise, microphones);

    Signal late(scene_.sources.size(), sources.frames());
    double sound = 0;
    double error = 0;
    for (std::size_t at = 0; at < sources.frames(); at += kBlock) {
      allocations += allocations_in([&] {
        extractor_.process(microphones.slice(at, kBlock), late.slice(at, kBlock), standing_);
        learning.hear(microphones.slice(at, kBlock));
      });
      sound += energy(microphones.slice(at, kBlock));
      error += energy(extractor_.residual());
      learning.poll();
    }
    const std::size_t delay = extractor_.delay();
    extracted = resized(late.slice(delay, late.frames() - delay), late.frames());
    return decibels(sound / error);
  }

  double play_on(const FilterMatrix& room, std::size_t passages = 1) {
    double fit_db = 0;
    for (; passages > 0; --passages) fit_db = play(syllables(room.size(), kPassage, ++seed_), room);
    return fit_db;
  }

  /// How much of the first player, playing alone, is in the second source.
  double cross_talk_db(const FilterMatrix& room) {
    Signal alone = syllables(2, kPassage, 7);
    silence(alone.view().channel_range(1, 1));
    learning.hold(true);
    play(alone, room);
    learning.hold(false);
    return decibels(energy(extracted[1].subspan(kSecond)) / energy(extracted[0].subspan(kSecond)));
  }

  RoomLearning learning;
  Signal extracted;
  std::size_t allocations = 0;
};

/// The most that a third-octave level differs, from 125 Hz to 2.5 kHz.
double colour_change_db(std::span<const float> wanted, std::span<const float> got) {
  const Spectrum before = spectrum_of(wanted, kPassage);
  const Spectrum after = spectrum_of(got, kPassage);
  double most = 0;
  for (int band = 0; band < 14; ++band) {
    const auto edge = [&](double side) {
      return static_cast<std::size_t>(125 * std::exp2((band + side) / 3) * kPassage / kRate);
    };
    double ratio_above = 0;
    double ratio_below = 0;
    for (std::size_t bin = edge(-0.5); bin < edge(0.5); ++bin) {
      ratio_above += std::norm(after[bin]);
      ratio_below += std::norm(before[bin]);
    }
    most = std::max(most, std::abs(decibels(ratio_above / ratio_below)));
  }
  return most;
}

TEST_CASE("a room that is as measured is left alone") {
  Performance performance(kMarks);
  const FilterMatrix room = responses_from(kMarks);
  CHECK(performance.play_on(room, 7) > 45);
  CHECK(performance.learning.stats().version == 0);
}

TEST_CASE("players off their marks are learned, with no allocation and no more cross-talk") {
  Performance performance(kMarks);
  const FilterMatrix room =
      responses_from({kFirstMark + 0.5 * kTenCentimetres, kSecondMark - 0.5 * kTenCentimetres});
  const double stale_cross_talk_db = performance.cross_talk_db(room);
  performance.learning.freeze(true);
  const double stale_db = performance.play_on(room, 2);
  CHECK(performance.learning.stats().state == LearningState::kFrozen);
  CHECK(performance.learning.stats().version == 0);

  performance.learning.freeze(false);
  CHECK(performance.play_on(room, 6) > stale_db + 10);
  CHECK(performance.cross_talk_db(room) < stale_cross_talk_db + 0.5);
  CHECK(performance.allocations == 0);

  performance.learning.reset();
  performance.learning.freeze(true);
  CHECK(performance.play_on(room, 2) == doctest::Approx(stale_db).epsilon(0.2));
  CHECK(performance.learning.stats().version == 0);
}

TEST_CASE("a resting player's response is kept while the other is learned") {
  Performance performance(kMarks);
  const FilterMatrix room = responses_from({kFirstMark + kTenCentimetres, kSecondMark});
  for (unsigned passage = 0; passage < 5; ++passage) {
    Signal alone = syllables(2, kPassage, 100 + passage);
    silence(alone.view().channel_range(1, 1));
    performance.play(alone, room);
  }
  CHECK(performance.learning.stats().version > 0);
  CHECK(snr_db(room[1], performance.learning.responses()[1]) > 20);
}

TEST_CASE("what was learned outlasts a rest, a cough, applause, a held note and a guest") {
  Performance performance({kFirstMark});
  const FilterMatrix room = responses_from({kFirstMark + kTenCentimetres});
  const double learned_db = performance.play_on(room, 5);
  REQUIRE(learned_db > 22);

  const Signal rest(1, 4 * kPassage);
  const FilterMatrix door = responses_from({{0.6, 3.6, 1.6}});
  SUBCASE("rest") {
    performance.play(rest, room);
  }
  SUBCASE("cough") {
    performance.play(syllables(1, kPassage, 50), room,
                     convolve(white_noise(1, kSecond / 2, 3, 3), door));
  }
  SUBCASE("applause") {
    performance.play(rest, room, white_noise(kMicrophones, rest.frames(), 3, 0.05F));
  }
  SUBCASE("held note") {
    performance.play(sine(rest.frames(), 330 / kRate, 0.3F), room);
  }
  SUBCASE("guest, and then a passage in which the player is found again") {
    performance.play_on(door, 4);
    performance.play_on(room);
  }
  performance.learning.freeze(true);
  performance.play_on(room);
  CHECK(performance.play_on(room) > learned_db - 2);
}

TEST_CASE("what was learned is there at the next start") {
  const ScratchFolder folder;
  const FilterMatrix room = responses_from({kFirstMark + kTenCentimetres});
  const double learned_db = Performance({kFirstMark}, {}, folder / "kept").play_on(room, 4);
  CHECK(Performance({kFirstMark}, {.frozen = true}, folder / "kept").play_on(room, 2) >
        learned_db - 2);
  CHECK(Performance({kFirstMark}, {.enabled = false}, folder / "kept").play_on(room, 2) < 10);
}

TEST_CASE("a player far from their mark is learned from a solo on request") {
  Performance performance({kFirstMark}, {.frozen = true});
  const FilterMatrix room = responses_from({kSecondMark});
  performance.learning.learn_player(0);
  CHECK(performance.play_on(room, 4) > 20);
  CHECK(performance.learning.solo().line.starts_with("learned"));
}

TEST_CASE("a solo says why it waits, and ends when it is cancelled, reset or never alone") {
  Performance performance({kFirstMark}, {.frozen = true});
  RoomLearning& learning = performance.learning;
  const FilterMatrix room = responses_from({kSecondMark});
  learning.learn_player(0);
  performance.play_on(room);
  std::string ending;
  SUBCASE("cancelled") {
    learning.cancel_solo();
    ending = "cancelled";
  }
  SUBCASE("reset") {
    learning.reset();
    ending = "not used";
  }
  SUBCASE("the far room plays") {
    learning.hold(true);
    performance.play_on(room);
    CHECK(learning.solo().line.starts_with("waiting; ask the far room for quiet"));
    performance.play_on(room, 3);
    ending = "given up";
  }
  performance.play_on(room);
  CHECK_FALSE(learning.solo().running);
  CHECK(learning.solo().failed);
  CHECK(learning.solo().line.starts_with(ending));
  CHECK(learning.stats().version == 0);
}

TEST_CASE("a solo counts as learned only once its responses play") {
  Performance performance({kFirstMark}, {.frozen = true});
  bool delivered = false;
  performance.learning.connect({[](std::uint32_t, const std::string&, const std::string&) {},
                                [&](std::uint32_t) { return delivered; },
                                [](std::uint32_t, std::int64_t) {}});
  const FilterMatrix room = responses_from({kSecondMark});
  performance.learning.learn_player(0);
  performance.play_on(room, 3);
  CHECK(performance.learning.solo().running);
  delivered = true;
  performance.play_on(room);
  CHECK(performance.learning.stats().version == 1);
  CHECK(performance.learning.solo().line.starts_with("learned"));
}

TEST_CASE("through an hour of warming the fit does not decay, and each source keeps its colour") {
  constexpr std::size_t kPassages = 450;
  constexpr double kDegrees = 4;
  Performance performance(kMarks);
  std::array<double, 6> mean_db{};
  double colour_db = 0;
  for (unsigned passage = 0; passage < kPassages; ++passage) {
    const Signal sources = syllables(2, kPassage, passage);
    const FilterMatrix room = responses_from(kMarks, kDegrees * passage / kPassages);
    mean_db[passage * mean_db.size() / kPassages] +=
        performance.play(sources, room) * mean_db.size() / kPassages;
    for (std::size_t source = 0; source < 2 && passage % 10 == 9; ++source) {
      colour_db =
          std::max(colour_db, colour_change_db(sources[source], performance.extracted[source]));
    }
  }
  INFO(mean_db[0], " ", mean_db[1], " ", mean_db[2], " ", mean_db[3], " ", mean_db[4], " ",
       mean_db[5]);
  CHECK(std::ranges::min(mean_db) > 22);
  CHECK(mean_db.back() > mean_db[1] - 1);
  CHECK(colour_db < 3);
}

}  // namespace
}  // namespace roomwire::test
