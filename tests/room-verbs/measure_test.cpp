#include <doctest/doctest.h>

#include <atomic>

#include "dsp/convolver.hpp"
#include "room/image_model.hpp"
#include "room/wav_bank.hpp"
#include "tests/support/jack.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kMicrophones = 6;
constexpr std::size_t kPeriod = 256;

std::shared_ptr<const Bank> true_bank() {
  return simulated_bank(
      {.size = {6, 5, 3},
       .reflection = 0.6,
       .max_order = 4,
       .taps = 4000,
       .microphones = microphone_circle({2, 2, 1.2}, 0.8, kMicrophones, 10, Pattern::kCardioid)},
      {{4, 3, 1.5}, {1, 4, 1}});
}

/// A sound device called "hall". Output n feeds a loudspeaker at the bank's position n, and a cable
/// to the input after the microphones.
class Hall {
 public:
  Hall()
      : server_({.period = kPeriod}),
        convolver_(filters(), Pace{.block = kPeriod}),
        client_("hall", 2, kMicrophones + 1,
                [this](ConstView heard, View played, std::size_t /*frame*/) {
                  convolver_.process(heard, played);
                  if (energy(heard) > 0) sounded_ = true;
                }) {}

  bool sounded() { return sounded_.exchange(false); }

  static test::Arguments measure(const std::string& speaker, const std::string& position,
                                 const std::string& seconds = "0.4") {
    return {"room-tool",          "measure", "--device",        "hall",
            "--microphones",      "6",       "--loopback",      "7",
            "--speaker",          speaker,   "--bank",          "bank",
            "--position",         position,  "--sweep-seconds", seconds,
            "--response-seconds", "0.1",     "--repeats",       "2"};
  }

 private:
  static FilterMatrix filters() {
    FilterMatrix matrix;
    for (std::size_t position = 0; position < 2; ++position) {
      Signal& filter = matrix.emplace_back(kMicrophones + 1, 4000);
      copy(true_bank()->response(position), filter);
      filter[kMicrophones][0] = 1;
    }
    return matrix;
  }

  test::JackServer server_;
  Convolver convolver_;
  std::atomic<bool> sounded_{false};
  test::JackClient client_;
};

TEST_CASE(
    "a room measured through a sound device is recovered, and an interruption loses nothing") {
  const test::ScratchFolder folder;
  Hall hall;
  const test::Outcome outcome = test::run(Hall::measure("1", "4,3,1.5"), folder.path());
  REQUIRE_MESSAGE(outcome.status == 0, outcome.output);

  hall.sounded();
  test::Process interrupted(Hall::measure("2", "1,4,1", "20"), folder.path());
  REQUIRE(test::eventually([&] { return hall.sounded(); }));
  CHECK(interrupted.stop(SIGINT) != 0);

  const auto bank = open_wav_bank(folder / "bank/positions.csv");
  CHECK(bank->shape().positions == std::vector<Vec3>{{4, 3, 1.5}});
  CHECK(std::distance(std::filesystem::directory_iterator(folder / "bank"), {}) == 2);
  const double recovered_db = snr_db(true_bank()->response(0), bank->response(0));
  MESSAGE("recovered to ", recovered_db, " dB");
  CHECK(recovered_db > 40);
}

}  // namespace
}  // namespace roomwire
