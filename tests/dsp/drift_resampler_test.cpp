#include "dsp/drift_resampler.hpp"

#include <doctest/doctest.h>

#include <cmath>
#include <numbers>

#include "dsp/generators.hpp"

namespace roomwire {
namespace {

TEST_CASE("the drift resampler's error is under -90 dB up to 18 kHz") {
  const DriftResampler resampler;
  for (const double step : {1 + 200e-6, 1 - 200e-6, 1.002}) {
    for (double hertz = 100; hertz < 18001; hertz += 895) {
      const Signal input = sine(6000, hertz / 48000);
      Signal wanted(1, 5000);
      for (std::size_t i = 0; i < wanted.frames(); ++i) {
        const double position = 20.3 + step * static_cast<double>(i);
        wanted[0][i] =
            static_cast<float>(std::sin(2 * std::numbers::pi * hertz / 48000 * position));
      }
      Signal output(1, wanted.frames());
      resampler.read(input, 20.3, step, output);
      INFO(hertz, " Hz");
      CHECK(snr_db(wanted, output) > 90);
    }
  }
}

TEST_CASE("the drift resampler passes whole samples unchanged") {
  const Signal input = white_noise(2, 100, 1);
  Signal output(2, 50);
  DriftResampler().read(input, 15, 1, output);
  CHECK(std::ranges::equal(output[1], input.slice(15, 50)[1]));
}

}  // namespace
}  // namespace roomwire
