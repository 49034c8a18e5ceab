// The far room is never much louder than the microphones and the faders account for.

#include <doctest/doctest.h>
#include <fmt/format.h>

#include "dsp/kernels.hpp"
#include "field/learn/close_watch.hpp"
#include "room-tool/transmission.hpp"
#include "room/track.hpp"
#include "room/wav_bank.hpp"
#include "tests/learning/rehearsal_room.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/scratch_folder.hpp"

namespace roomwire::test {
namespace {

/// The most that a tenth of a second of `feeds` is over the loudest of the microphones near it.
double worst_excess_db(ConstView microphones, ConstView feeds) {
  constexpr std::size_t kTenth = kSecond / 10;
  std::vector<double> heard;
  for (std::size_t at = 0; at + kTenth <= microphones.frames(); at += kTenth) {
    heard.push_back(energy(microphones.slice(at, kTenth)));
  }
  double worst = -300;
  for (std::size_t tenth = 0; tenth + 1 < heard.size(); ++tenth) {
    const auto from = heard.begin() + std::max<std::ptrdiff_t>(0, std::ptrdiff_t(tenth) - 5);
    const double near = *std::max_element(from, heard.begin() + std::ptrdiff_t(tenth) + 2);
    // The microphones' own noise does not count.
    worst = std::max(worst, decibels(energy(feeds.slice(tenth * kTenth, kTenth)) / (near + 1e-3)));
  }
  return worst;
}

/// A room, its players and a guest who each rest and come in, and a desk, all drawn from a seed.
class RandomLesson {
 public:
  explicit RandomLesson(unsigned seed) : chance_(seed) {
    room_.reflection = between(0.4, 0.8) * (pick(2) == 0 ? 1 : -1);
    room_.microphones = microphone_circle({2.2, 2, 1.2}, between(0.2, 0.8), 3 + pick(4));
    array_ = Signal(room_.microphones.size(), kFrames);
    const Signal guest = sound_at({between(0.4, 1.2), between(0.4, 3.8), 1.6}, take_turns());
    add(guest, array_);
    const Vec3 middle{between(3.6, 4.6), between(1, 3), 1.3};
    for (std::size_t count = 2 + pick(2); count > 0; --count) {
      add_player(middle + Vec3{0, between(0.05, 0.25) * double(count), 0}, guest);
    }
    add(white_noise(array_.channels(), kFrames, seed, 5e-5F), array_);
  }

  /// The feeds, turned down by the highest fader.
  Signal carry() {
    const ScratchFolder folder;
    std::string text = fmt::format("sample_rate: 8000\naudio: {{block: 32}}\nsources: [{}]\n",
                                   fmt::join(sources_, ", "));
    text += fmt::format("microphones: {{count: {}}}\n", array_.channels());
    if (!marks_.empty()) {
      write_wav_bank(*simulated_bank(room_, marks_), folder / "bank/positions.csv");
      text += "bank: {wav: bank}\n";
    }
    const Settings settings = load_settings({folder.write("room.yaml", text)});
    Signal inputs(array_.channels() + close_.size(), kFrames);
    copy(array_, inputs);
    for (std::size_t input = array_.channels(); const Signal& close : close_) {
      copy(close, inputs.view().channel_range(input++, 1));
    }
    Signal feeds(array_.channels(), kFrames + kSecond);
    transmit(settings, load_scene(settings), memory_pass(inputs, feeds), {});
    Signal lowered(array_.channels(), kFrames);
    add(feeds.slice(0, kFrames), lowered, static_cast<float>(gain_from_decibels(-highest_db_)));
    return lowered;
  }

  const Signal& microphones() const { return array_; }
  std::string sources() const { return fmt::to_string(fmt::join(sources_, ", ")); }

 private:
  static constexpr std::size_t kFrames = 12 * kSecond;

  std::size_t pick(std::size_t count) { return chance_() % count; }
  double between(double low, double high) { return low + (high - low) * double(pick(1000)) / 1000; }

  Signal take_turns() {
    Signal dry = syllables(1, kFrames, static_cast<unsigned>(chance_()));
    const auto rest = static_cast<std::size_t>(between(2, 8) * kSecond);
    silence(dry.slice(pick(2) * pick(kFrames - rest), rest));
    return dry;
  }

  Signal sound_at(Vec3 place, const Signal& dry) const {
    return resized(convolve(dry, {simulated_bank(room_, {place})->response(0)}), kFrames);
  }

  void add_player(Vec3 mark, const Signal& guest) {
    const Signal dry = take_turns();
    // Some stand off their marks, so that the responses change while they play.
    add(sound_at(mark + double(pick(2)) * kTenCentimetres, dry), array_);
    std::string source;
    if (pick(3) == 0) {
      Signal& close = close_.emplace_back(1, kFrames);
      add(dry, close, static_cast<float>(gain_from_decibels(between(-30, -10))));
      // Bleed that comes early cannot be told from a player.
      const std::size_t early = pick(2) * kSecond / 100;
      add(guest.view().channel_range(0, 1).slice(early, kFrames - early), close,
          static_cast<float>(gain_from_decibels(between(-35, -15))));
      source = fmt::format("input: {}", array_.channels() + close_.size());
    } else {
      marks_.push_back(mark);
      source = fmt::format("position: [{}, {}, {}]", mark.x, mark.y, mark.z);
    }
    constexpr std::array kDesk{"gain_db: 0",       "mute: true",   "gain_db: -6", "gain_db: -120",
                               "send_gain_db: -9", "gain_db: -40", "gain_db: 6"};
    // The first stays open, so that there is always something to hear.
    const std::size_t setting = sources_.empty() ? 0 : pick(kDesk.size());
    if (setting == kDesk.size() - 1) highest_db_ = 6;
    sources_.push_back(fmt::format("{{{}, {}}}", source, kDesk.at(setting)));
  }

  std::mt19937 chance_;
  SimulatedRoom room_ = rehearsal_room();
  Signal array_;
  std::vector<Signal> close_;
  std::vector<Vec3> marks_;
  std::vector<std::string> sources_;
  double highest_db_ = 0;
};

TEST_CASE("loudness: no room, rest, entry or fader makes the feeds much louder than the room") {
  for (unsigned seed = 1; seed <= 12; ++seed) {
    RandomLesson lesson(seed);
    const Signal feeds = lesson.carry();
    INFO("seed ", seed, ": ", lesson.sources());
    CHECK(decibels(energy(feeds) / energy(lesson.microphones())) < 3);
    CHECK(worst_excess_db(lesson.microphones(), feeds) < 6);
  }
}

/// Standing sources, extracted block by block.
struct GuardedRoom {
  static constexpr std::size_t kFrames = 64;

  GuardedRoom(Scene given, bool guarded)
      : scene(std::move(given)),
        standing(scene.sources, Tracks(scene.sources.size()), scene.motion, kRate),
        extractor(
            scene, {},
            {.pace = {kFrames, kRate}, .residual = true, .learns = true, .guard_level = guarded}) {}

  /// Returns the sources. `residual` then holds what they leave.
  Signal play(ConstView inputs) {
    Signal sources(scene.sources.size(), inputs.frames());
    residual = Signal(kMicrophones, inputs.frames());
    for (std::size_t at = 0; at < inputs.frames(); at += kFrames) {
      allocations += allocations_in([&] {
        extractor.process(inputs.slice(at, kFrames), sources.slice(at, kFrames), standing);
      });
      copy(extractor.residual(), residual.slice(at, kFrames));
    }
    return sources;
  }

  Scene scene;
  TrackTrajectory standing;
  Extractor extractor;
  Signal residual;
  std::size_t allocations = 0;
};

TEST_CASE("loudness: sound that is right passes the guard bit for bit") {
  const std::vector marks{kFirstMark, kFirstMark + Vec3{0, 0.2, 0}};
  const Scene scene{simulated_bank(rehearsal_room(), marks), {{"a", marks[0]}, {"b", marks[1]}}};
  // Speech, a rest, a drum, and then one pure note after another.
  Signal dry = resized(syllables(2, 2 * kSecond, 1), 16 * kSecond);
  for (std::size_t second = 4; second < 8; ++second) dry[second % 2][second * kSecond] = 1;
  for (std::size_t note = 0; note < 16; ++note) {
    copy(sine(kSecond / 2, 110 * std::exp2(double(note) / 4) / kRate, 0.2F),
         dry.view().channel_range(note % 2, 1).slice((16 + note) * kSecond / 2, kSecond / 2));
  }
  const Signal microphones = heard(dry, responses_from(marks));
  GuardedRoom guarded(scene, true);
  CHECK(snr_db(GuardedRoom(scene, false).play(microphones), guarded.play(microphones)) > 200);
  CHECK(guarded.allocations == 0);
}

TEST_CASE("loudness: responses that change to 30 dB too loud are held down from their first note") {
  Scene scene{simulated_bank(rehearsal_room(), {kFirstMark}), {{"flute", kFirstMark}}};
  scene.sources[0].close = true;
  Signal dry = syllables(1, 4 * kSecond, 2);
  silence(dry.slice(kSecond, kSecond));
  Signal inputs(kMicrophones + 1, dry.frames());
  copy(heard(dry, responses_from({kFirstMark})), inputs);
  copy(dry, inputs.view().channel_range(kMicrophones, 1));
  const ConstView array = inputs.view().channel_range(0, kMicrophones);

  for (const bool guarded : {false, true}) {
    GuardedRoom room(scene, guarded);
    RoomModel wrong{{Signal(kMicrophones, room.extractor.shape().taps)}};
    add(responses_from({kSecondMark})[0], wrong.responses[0], 31);
    room.extractor.stage(wrong, 3 * kSecond / 2);
    room.play(inputs);
    const double peak_db = 2 * decibels(peak_of(room.residual) / peak_of(array));
    const std::size_t later = 5 * kSecond / 2;
    const double later_db =
        worst_excess_db(array.slice(later, kSecond), room.residual.slice(later, kSecond));
    INFO(peak_db, " ", later_db);
    CHECK((guarded ? std::max(peak_db, later_db) < 6 : std::min(peak_db, later_db) > 25));
  }
}

TEST_CASE("loudness: bleed in a close microphone is not taken for its player") {
  const RoomShape shape{.sample_rate = kRate, .microphones = kMicrophones, .close = {true}};
  const Signal dry = syllables(1, 2 * kSecond, 3);
  const Signal array = heard(dry, responses_from({kSecondMark}));
  CloseWatch watch(shape);
  const auto rests_after = [&](ConstView close, double level_db) {
    Signal inputs(kMicrophones + 1, array.frames());
    copy(array, inputs);
    const double gain = std::sqrt(energy(array) / kMicrophones / energy(close));
    add(close, inputs.view().channel_range(kMicrophones, 1),
        static_cast<float>(gain * gain_from_decibels(level_db)));
    for (int stretch = 0; stretch < 3; ++stretch) watch.hear(inputs);
    return bool(watch.resting()[0]);
  };
  const Signal far_off = heard(dry, {simulated_bank(rehearsal_room(), {{5.4, 4, 2}})->response(0)});
  CHECK(rests_after(array.view().channel_range(0, 1), -25));
  CHECK(rests_after(far_off.view().channel_range(0, 1), -25));
  // A pickup with little gain is still its player's.
  CHECK_FALSE(rests_after(dry, -25));
  CHECK_FALSE(rests_after(dry, 3));
  // Once they are known, so much less is somebody who stands near them.
  CHECK(rests_after(dry, -25));
}

}  // namespace
}  // namespace roomwire::test
