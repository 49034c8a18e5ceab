#include <doctest/doctest.h>

#include <atomic>

#include "dsp/convolver.hpp"
#include "dsp/generators.hpp"
#include "dsp/resample.hpp"
#include "files/sound_file.hpp"
#include "room-tool/comparison.hpp"
#include "room/image_model.hpp"
#include "room/wav_bank.hpp"
#include "tests/support/jack.hpp"
#include "tests/support/loopback.hpp"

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

test::Arguments measure(const test::Arguments& more) {
  test::Arguments command{"room-tool",       "measure",     "--device=hall",
                          "--microphones=6", "--bank=bank", "--response-seconds=0.1",
                          "--repeats=2"};
  command.insert(command.end(), more.begin(), more.end());
  return command;
}

void run_well(const test::Arguments& command, const test::ScratchFolder& folder) {
  const test::Outcome outcome = test::run(command, folder.path());
  REQUIRE_MESSAGE(outcome.status == 0, outcome.output);
}

TEST_CASE(
    "a room measured through a sound device is recovered, and an interruption loses nothing") {
  const test::ScratchFolder folder;
  Hall hall;
  run_well(measure({"--position=4,3,1.5", "--loopback=7", "--sweep-seconds=0.4"}), folder);

  hall.sounded();
  test::Process interrupted(measure({"--position=1,4,1", "--speaker=2", "--sweep-seconds=20"}),
                            folder.path());
  REQUIRE(test::eventually([&] { return hall.sounded(); }));
  CHECK(interrupted.stop(SIGINT) != 0);

  const auto bank = open_wav_bank(folder / "bank/positions.csv");
  CHECK(bank->shape().positions == std::vector<Vec3>{{4, 3, 1.5}});
  CHECK(std::distance(std::filesystem::directory_iterator(folder / "bank"), {}) == 2);
  const double recovered_db = snr_db(true_bank()->response(0), bank->response(0));
  MESSAGE("recovered to ", recovered_db, " dB");
  CHECK(recovered_db > 40);
}

TEST_CASE("a room is measured, converted, encoded and decoded") {
  const test::ScratchFolder folder;
  folder.write("room.yaml",
               "bank: {wav: bank}\nsources: [{name: a, position: [4, 3, 1.5]}, {name: b, position: "
               "[1, 4, 1]}]\n");
  {
    const Hall hall;
    run_well(measure({"room.yaml", "--source=a", "--sweep-seconds=0.4"}), folder);
    run_well(
        measure({"room.yaml", "--source=b", "--speaker=2", "--signal=tsp", "--sweep-seconds=0.4"}),
        folder);
  }
  run_well({"room-tool", "convert", "room.yaml", "hall.sofa"}, folder);
  const Signal dry = resample(white_noise(2, 24000, 1), 12000, 48000);
  const Signal microphones = convolve(dry, {true_bank()->response(0), true_bank()->response(1)});
  write_sound(folder / "mics.wav", microphones, 48000);

  const std::string address = test::loopback(test::free_port());
  test::Process decoder(
      {"decoder-node", "room.yaml", "--set=bank.sofa=hall.sofa", "--listen", address,
       "--output=feeds.wav", "--once", "--stats=127.0.0.1:0", "--set=network.buffer.fixed_ms=200"},
      folder.path());
  REQUIRE_MESSAGE(decoder.prints("audio started"), decoder.output());
  run_well({"encoder-node", "room.yaml", "--to", address, "--input=mics.wav", "--codec=float",
            "--stats=127.0.0.1:0"},
           folder);
  REQUIRE_MESSAGE(decoder.wait() == 0, decoder.output());
  const double carried_db =
      compare_recording(microphones, read_sound(folder / "feeds.wav").signal, 48000).median_snr_db;
  MESSAGE("carried at ", carried_db, " dB");
  CHECK(carried_db > 25);
}

}  // namespace
}  // namespace roomwire
