#include <doctest/doctest.h>

#include "echo/echo_control.hpp"
#include "field/learn/room_learning.hpp"
#include "room/image_model.hpp"
#include "room/track.hpp"
#include "tests/echo/calls.hpp"

namespace roomwire::test {
namespace {

constexpr EchoShape kStudio{1, 3, 48000, 0.08};
constexpr Pace kStudioPace{.block = 256, .sample_rate = kStudio.sample_rate};
constexpr Vec3 kMark{3.9, 2, 1.25};
constexpr Vec3 kLoudspeaker{1, 3.4, 1.6};

std::shared_ptr<const Bank> studio_from(Vec3 place) {
  return simulated_bank({.size = {5.7, 4.2, 2.7},
                         .reflection = -0.6,
                         .max_order = 4,
                         .taps = 3000,
                         .sample_rate = kStudio.sample_rate,
                         .microphones = microphone_circle({2.2, 2, 1.2}, 0.5, kStudio.microphones)},
                        {place});
}

/// A duplex node's canceller and learner, joined as the node joins them. The player stands 10 cm
/// from where the bank was measured.
class Studio {
  Scene scene_{studio_from(kMark), {{"player", kMark}}};
  TrackTrajectory standing_{scene_.sources, Tracks(1), scene_.motion, kStudio.sample_rate};
  Extractor extractor_{scene_, {}, {.pace = kStudioPace, .residual = true, .learns = true}};
  FilterMatrix player_{studio_from(kMark + Vec3{0.06, 0.064, 0.048})->response(0)};
  Convolver air_{{studio_from(kLoudspeaker)->response(0)}, kStudioPace};
  unsigned seed_ = 0;

 public:
  Studio() {
    learning.connect({[](std::uint32_t, const std::string&, const std::string&) {},
                      [](std::uint32_t) { return true; }, [](std::uint32_t, std::int64_t) {}});
  }

  struct Result {
    /// How well the responses explain what is sent.
    double fit_db;
    /// The player over the echo that is sent too.
    double purity_db;
  };

  Result play(double seconds, bool here, bool there) {
    const std::size_t block = kStudioPace.block;
    const std::size_t frames = kStudio.frames(seconds) / block * block;
    Signal feeds = there ? melody(frames, kStudio.sample_rate, ++seed_) : Signal(1, frames);
    Signal local = here ? heard_through(babble(frames, kStudio.sample_rate, ++seed_), player_)
                        : Signal(kStudio.microphones, frames);
    add(white_noise(kStudio.microphones, frames, ++seed_, 2e-6F), local);
    Signal sent = local;
    Signal echo(kStudio.microphones, block);
    Signal source(1, block);
    double sound = 0;
    double error = 0;
    for (std::size_t at = 0; at < frames; at += block) {
      // The room answers the last block's feeds.
      air_.process(played_, echo);
      add(echo, sent.slice(at, block));
      control.process(feeds.slice(at, block), sent.slice(at, block));
      copy(feeds.slice(at, block), played_);
      learning.hold(!control.sends_local_sound_only());
      extractor_.process(sent.slice(at, block), source, standing_);
      learning.hear(sent.slice(at, block));
      sound += energy(sent.slice(at, block));
      error += energy(extractor_.residual());
      learning.poll();
    }
    return {decibels(sound / error), snr_db(local, sent)};
  }

  EchoControl control{{}, kStudio, kStudioPace};
  RoomLearning learning{extractor_, {}, kStudioPace.block, {}};

 private:
  Signal played_{1, kStudioPace.block};
};

TEST_CASE("at 48 kHz the learner learns the player through the echo, and never the loudspeaker") {
  Studio studio;
  studio.play(12, false, true);
  CHECK(studio.learning.stats().trials == 0);

  studio.control.request_check();
  studio.play(studio.control.check_seconds() + 1, false, false);
  REQUIRE(studio.control.stats().state == EchoState::kChecked);
  studio.play(12, false, true);
  CHECK(studio.learning.stats().trials == 0);

  const Studio::Result stale = studio.play(3, true, true);
  studio.play(35, true, true);
  const Studio::Result learned = studio.play(5, true, true);
  MESSAGE("the fit goes from ", stale.fit_db, " to ", learned.fit_db, " dB, with the echo ",
          learned.purity_db, " dB down");
  CHECK(studio.learning.stats().adopted > 0);
  CHECK(learned.fit_db > stale.fit_db + 10);
  CHECK(learned.purity_db > 40);
}

}  // namespace
}  // namespace roomwire::test
