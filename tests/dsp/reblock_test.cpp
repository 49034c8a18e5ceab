#include "dsp/reblock.hpp"

#include <doctest/doctest.h>

#include "dsp/generators.hpp"
#include "tests/support/allocations.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kBlock = 128;
constexpr std::size_t kFrames = 735 * 384;  // Whole callbacks of every size below.

TEST_CASE("reblock hands on each block of input as soon as it is complete") {
  const Signal sound = white_noise(2, kFrames, 1);
  for (const std::size_t callback : {1, 48, 128, 384, 735}) {
    CAPTURE(callback);
    Signal seen(2, kFrames);
    Signal none(0, callback);
    std::size_t taken = 0;
    std::size_t at = 0;
    std::size_t faults = 0;
    Reblock reblock(2, 0, kBlock, [&](ConstView input, View /*output*/, std::ptrdiff_t offset) {
      faults += input.frames() != kBlock || at + offset != taken ? 1 : 0;
      copy(input, seen.slice(taken, kBlock));
      taken += kBlock;
    });
    CHECK(test::allocations_in([&] {
            for (; at < kFrames; at += callback) {
              reblock.process(sound.slice(at, callback), none);
              faults += at + callback - taken >= kBlock ? 1 : 0;
            }
          }) == 0);
    CHECK(faults == 0);
    CHECK(std::ranges::equal(seen.samples(), sound.samples()));
  }
}

TEST_CASE("reblock asks for a block of output only when it is needed") {
  const Signal sound = white_noise(2, kFrames, 2);
  for (const std::size_t callback : {1, 48, 128, 384, 735}) {
    CAPTURE(callback);
    Signal played(2, kFrames);
    std::size_t given = 0;
    std::size_t at = 0;
    std::size_t faults = 0;
    Reblock reblock(0, 2, kBlock, [&](ConstView /*input*/, View output, std::ptrdiff_t offset) {
      faults += at + offset != given || given >= at + callback ? 1 : 0;
      copy(sound.slice(given, kBlock), output);
      given += kBlock;
    });
    for (; at < kFrames; at += callback) {
      reblock.process(Signal(0, callback), played.slice(at, callback));
    }
    CHECK(faults == 0);
    CHECK(std::ranges::equal(played.samples(), sound.samples()));
  }
}

TEST_CASE("reblock in duplex adds a block of delay, or none to whole blocks") {
  const Signal sound = white_noise(1, kFrames, 3);
  for (const std::size_t callback : {1, 48, 128, 384, 735}) {
    CAPTURE(callback);
    Signal played(1, kFrames);
    Reblock reblock(1, 1, kBlock,
                    [](ConstView in, View out, std::ptrdiff_t /*offset*/) { copy(in, out); });
    for (std::size_t at = 0; at < kFrames; at += callback) {
      reblock.process(sound.slice(at, callback), played.slice(at, callback));
    }
    const std::size_t delay = callback % kBlock == 0 ? 0 : kBlock;
    CHECK(energy(played.slice(0, delay)) == 0);
    CHECK(std::ranges::equal(played[0].subspan(delay), sound[0].first(kFrames - delay)));
  }
}

}  // namespace
}  // namespace roomwire
