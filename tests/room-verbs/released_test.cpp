// Files that the first release stored, in released/. They must keep working as they are.
#include <doctest/doctest.h>

#include "config/scene_loader.hpp"
#include "files/cache.hpp"
#include "files/sound_file.hpp"
#include "stream/wire/secret_key.hpp"
#include "tests/support/process.hpp"

namespace roomwire {
namespace {

std::string released(const std::string& name) {
  return ROOMWIRE_SOURCE_DIR "/tests/room-verbs/released/" + name;
}

TEST_CASE("released banks keep their fingerprint: simulated, WAV and SOFA") {
  const Settings room = load_settings({.room = released("room.yaml")});
  for (const BankSpec& spec :
       {bank_spec(room), bank_spec_of(released("bank")), bank_spec_of(released("bank.sofa"))}) {
    const auto bank = open_bank(spec);
    CAPTURE(bank->shape().name);
    CHECK(hash_text(bank->fingerprint({})) == "4051f4de0452173a");
    CHECK(bank->shape().microphones.size() == 4);
  }
}

TEST_CASE("a released take, in its released room, renders as it did") {
  const test::ScratchFolder folder;
  const test::Outcome outcome = test::run(
      {"room-tool", "render", released("room.yaml"), released("take.wav"), folder / "feeds.wav"});
  REQUIRE_MESSAGE(outcome.status == 0, outcome.output);
  CHECK(outcome.says("following the tracks"));
  CHECK(snr_db(read_sound(released("feeds.wav")).signal, read_sound(folder / "feeds.wav").signal) >
        70);
}

TEST_CASE("a released key opens what it sealed") {
  const SecretKey key = SecretKey::read(released("test-only.key"));
  CHECK(key.open(test::contents(released("sealed.bin")), {1, 2}) == "a sealed datagram");
}

}  // namespace
}  // namespace roomwire
