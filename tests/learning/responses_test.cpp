#include <doctest/doctest.h>

#include "field/extract/offline.hpp"
#include "field/learn/learned_store.hpp"
#include "field/learn/response_codec.hpp"
#include "field/learn/solo.hpp"
#include "field/learn/solo_check.hpp"
#include "files/input_error.hpp"
#include "room/memory_bank.hpp"
#include "room/track.hpp"
#include "tests/learning/rehearsal_room.hpp"
#include "tests/support/scratch_folder.hpp"

namespace roomwire::test {
namespace {

const ResponseLimits kLimits{2, kMicrophones, kTaps};

bool names(ConstView solo, double fit_db, std::string_view fault) {
  return std::ranges::any_of(solo_faults(solo, kRate, fit_db), [&](const std::string& line) {
    return line.find(fault) != std::string::npos;
  });
}

TEST_CASE("coded responses render as exactly as was asked, and finer ones take more bytes") {
  const FilterMatrix responses = responses_from({kFirstMark, kSecondMark});
  const Signal sources = syllables(2, 4 * kSecond, 1);
  std::size_t last_size = 0;
  for (const double wanted_db : {10, 25, 40}) {
    const std::string bytes = encode_responses(responses, kRate, wanted_db);
    const FilterMatrix decoded = decode_responses(bytes, kLimits).value();
    const double got_db = snr_db(convolve(sources, responses), convolve(sources, decoded));
    CHECK(got_db > wanted_db - 1);
    CHECK(got_db < wanted_db + 5);
    CHECK(bytes.size() > std::exchange(last_size, bytes.size()));
  }
  CHECK(last_size < 2 * kMicrophones * kTaps);
}

TEST_CASE("responses of another shape, too loud, or cut short are refused") {
  const std::string bytes = encode_responses(responses_from({kFirstMark, kSecondMark}), kRate, 20);
  CHECK(decode_responses(bytes, response_limits(kMicrophones, kTaps, {0.1F, 0.1F})));
  CHECK_FALSE(decode_responses(bytes, response_limits(kMicrophones, kTaps, {0.1F, 1e-4F})));
  CHECK_FALSE(decode_responses(bytes, {1, kMicrophones, kTaps}));
  CHECK_FALSE(decode_responses(bytes, {2, kMicrophones + 1, kTaps}));
  CHECK_FALSE(decode_responses(bytes, {2, kMicrophones, kTaps - 1}));
  CHECK_FALSE(decode_responses(bytes + "more", kLimits));
  for (const std::size_t size : {0UL, 10UL, 24UL, bytes.size() / 2, bytes.size() - 1}) {
    CHECK_FALSE(decode_responses(bytes.substr(0, size), kLimits));
  }
}

TEST_CASE("damaged bytes give no responses, or ones within the limits") {
  const std::string whole = encode_responses(responses_from({kFirstMark, kSecondMark}), kRate, 15);
  const ResponseLimits limits = response_limits(kMicrophones, kTaps, {0.1F, 0.1F});
  std::mt19937 chance(1);
  std::size_t refused = 0;
  for (int trial = 0; trial < 300; ++trial) {
    std::string bytes = whole;
    bytes[chance() % (trial % 2 == 0 ? 32 : bytes.size())] = static_cast<char>(chance());
    const auto responses = decode_responses(bytes, limits);
    refused += responses ? 0 : 1;
    for (const Signal& response : responses.value_or(FilterMatrix())) {
      CHECK(energy(response) <= kMicrophones * 9.01);
    }
  }
  CHECK(refused > 150);
}

TEST_CASE("what was stored comes back for its own bank alone, and damage sets it aside") {
  const ScratchFolder folder;
  const FilterMatrix bank = responses_from({kFirstMark, kSecondMark});
  const FilterMatrix learned = responses_from({kFirstMark + kTenCentimetres, kSecondMark});
  const LearnedStore store(folder / "room.learned", bank);
  CHECK_FALSE(store.load());
  store.save({encode_responses(learned, kRate, 50), 0, 21});
  CHECK(snr_db(learned[0], store.load().value().responses[0]) > 35);
  CHECK_FALSE(LearnedStore(folder / "room.learned", learned).load());

  const std::string whole = contents(folder / "room.learned");
  for (const std::string& damaged : {std::string(), whole.substr(0, 100), "x" + whole.substr(1),
                                     whole.substr(0, 200) + "xx" + whole.substr(202)}) {
    folder.write("room.learned", damaged);
    CHECK_FALSE(store.load());
    CHECK(contents(folder / "room.learned.damaged") == damaged);
    CHECK_FALSE(std::filesystem::exists(folder / "room.learned"));
  }
}

TEST_CASE("a solo gives responses that carry other sound, about as well as it says") {
  const FilterMatrix room = responses_from({kFirstMark});
  const Signal solo = heard(syllables(1, 15 * kSecond, 1), room);
  const SoloResult learned = learn_solo(solo, kRate, 2 * kTaps);
  CHECK(solo_faults(solo, kRate, learned.fit_db).empty());

  const Scene scene{memory_bank(kRate, {kFirstMark}, {learned.response}), {{"player", kFirstMark}}};
  TrackTrajectory standing(scene.sources, Tracks(1), scene.motion, kRate);
  const Signal later = heard(syllables(1, 5 * kSecond, 2), room);
  const double field_db =
      snr_db(later, render(scene, standing, extract(scene, {}, standing, later)));
  CHECK(field_db > 22);
  CHECK(std::abs(field_db - learned.fit_db) < 5);
}

TEST_CASE("a solo's faults are named") {
  const FilterMatrix one = responses_from({kFirstMark});
  const Signal good = heard(syllables(1, 15 * kSecond, 1), one);
  CHECK(names(good.slice(0, 5 * kSecond), 25, "too short"));
  CHECK_THROWS_WITH_AS(require_learnable(good.slice(0, kSecond), kRate, "a.wav"),
                       doctest::Contains("a.wav: it is too short"), InputError);
  CHECK_THROWS_WITH_AS(require_learnable(resized(good.slice(0, kSecond), 9 * kSecond), kRate, "a"),
                       doctest::Contains("too short"), InputError);

  const auto scaled = [&](float gain) {
    Signal changed(good.channels(), good.frames());
    add(good, changed, gain);
    return changed;
  };
  CHECK(names(scaled(0.03F), 25, "too quiet"));
  CHECK_THROWS_WITH_AS(require_learnable(scaled(1e-4F), kRate, "a"), doctest::Contains("too quiet"),
                       InputError);

  Signal clipped = scaled(20);
  for (float& sample : clipped[2]) sample = std::clamp(sample, -0.5F, 0.5F);
  CHECK(names(clipped, 25, "clipped in channel 3;"));
  CHECK(names(heard(sine(15 * kSecond, 440 / kRate), one), 25, "too narrow"));

  const Signal duet =
      heard(syllables(2, 15 * kSecond, 1), responses_from({kFirstMark, kSecondMark}));
  CHECK(names(duet, 6, "two players"));
  Signal noisy = good;
  add(white_noise(kMicrophones, good.frames(), 5, 0.02F), noisy);
  CHECK_FALSE(names(noisy, 6, "two players"));
}

TEST_CASE("talkers who take turns are no solo, however many they are and however well one fits") {
  const std::vector<Vec3> seats{
      kFirstMark, kSecondMark, {1, 3.3, 1.2}, {0.8, 1, 1.4}, {3, 0.7, 1.3}};
  for (const std::size_t talkers : {1U, 2U, 3U, 5U}) {
    CAPTURE(talkers);
    Signal voices = syllables(talkers, 15 * kSecond, 1);
    for (std::size_t turn = 0; turn < 5 * talkers; ++turn) {
      const View part = voices.slice(turn / talkers * 3 * kSecond, 3 * kSecond);
      if (turn % talkers != turn / talkers % talkers)
        silence(part.channel_range(turn % talkers, 1));
    }
    const Signal take = heard(voices, responses_from({seats.data(), seats.data() + talkers}));
    CHECK(names(take, 25, "two players or more") == (talkers > 1));
    CHECK(names(take.view().channel_range(0, 2), 25, "two players or more") == (talkers > 1));
  }
}

TEST_CASE("responses that a stream could not carry are coded more coarsely") {
  const FilterMatrix responses = responses_from({kFirstMark, kSecondMark});
  const std::size_t most = encode_responses(responses, kRate, 42).size() * 2 / 3;
  const std::string bytes = encode_responses(responses, kRate, 42, most);
  CHECK(bytes.size() <= most);
  CHECK(snr_db(responses[0], decode_responses(bytes, kLimits).value()[0]) > 10);
}

}  // namespace
}  // namespace roomwire::test
