#include "room-tool/measurement/measurement.hpp"

#include <doctest/doctest.h>

#include "dsp/convolver.hpp"
#include "dsp/generators.hpp"
#include "dsp/resample.hpp"
#include "files/input_error.hpp"
#include "room-tool/measurement/sweep.hpp"
#include "room/image_model.hpp"

namespace roomwire {
namespace {

using doctest::Contains;

constexpr double kRate = 16000;
constexpr std::size_t kLatency = 777;

/// Three microphones and then a loopback cable.
Signal true_response() {
  const SimulatedRoom room{.size = {6, 5, 3},
                           .max_order = 4,
                           .taps = 3000,
                           .sample_rate = kRate,
                           .microphones = microphone_circle({2, 2, 1}, 0.5, 3)};
  Signal response(4, room.taps);
  copy(simulated_bank(room, {{4, 3, 1.5}})->response(0), response);
  response[3][0] = 0.5F;
  return response;
}

Excitation excitation_of(SweepKind kind = SweepKind::kExponential, std::size_t repeats = 2) {
  return {sweep(kind, 8000, kRate), repeats, 3000, kRate};
}

Signal record(const Signal& played, float noise = 1e-6F, std::size_t latency = kLatency) {
  const Signal heard = convolve(played, {true_response()});
  Signal recording = white_noise(4, latency + played.frames(), 1, noise);
  add(heard.slice(0, played.frames()), recording.slice(latency, played.frames()));
  return recording;
}

ConstView microphones_of(const Signal& signal) {
  return signal.view().channel_range(0, 3);
}

bool warns(const Measurement& measurement, std::string_view text) {
  return std::ranges::any_of(measurement.warnings, [&](const std::string& warning) {
    return warning.find(text) != std::string::npos;
  });
}

TEST_CASE("both signals recover the whole response, despite an offset") {
  for (const SweepKind kind : {SweepKind::kExponential, SweepKind::kTimeStretchedPulse}) {
    const Excitation excitation = excitation_of(kind);
    CHECK(energy(excitation.sweep) / 8000 > 0.25);
    Signal recording = record(excitation.signal());
    for (float& sample : recording.samples()) sample += 0.01F;
    const Measurement result =
        analyse_recording(microphones_of(recording), excitation, {.latency = kLatency});
    CHECK(snr_db(microphones_of(true_response()), result.response) > 70);
    CHECK(result.warnings.empty());
  }
}

TEST_CASE("a loopback channel gives the latency, however late the sweeps begin") {
  const Excitation excitation = excitation_of();
  const Measurement result =
      analyse_recording(record(excitation.signal(), 1e-6F, 50000), excitation, {.loopback = true});
  CHECK(result.latency == 50000);
  CHECK(result.response.channels() == 3);
  CHECK(snr_db(microphones_of(true_response()), result.response) > 70);
}

TEST_CASE(
    "with an unknown or impossible latency, the response starts just before its first arrival") {
  const Excitation excitation = excitation_of();
  const Signal recording = record(excitation.signal());
  for (const Timing timing : {Timing{}, Timing{.latency = 2 * kLatency}}) {
    const Measurement result = analyse_recording(microphones_of(recording), excitation, timing);
    CHECK(result.arrival == 32);
    CHECK(warns(result, "cannot be right") == timing.latency.has_value());
    const std::size_t travel = static_cast<std::size_t>(result.latency) - kLatency;
    CHECK(snr_db(microphones_of(true_response()).slice(travel, 2000), result.response) > 70);
  }
}

TEST_CASE("four repeats gain 6 dB over noise, and the figure given is true") {
  std::vector<double> gained;
  for (const std::size_t repeats : {1U, 4U}) {
    const Excitation excitation = excitation_of(SweepKind::kTimeStretchedPulse, repeats);
    const Measurement result =
        analyse_recording(record(excitation.signal(), 0.01F), excitation, {.loopback = true});
    gained.push_back(snr_db(microphones_of(true_response()), result.response));
    CHECK(std::abs(result.snr_db - gained.back()) < 2);
    CHECK(warns(result, "poor noise floor"));
  }
  CHECK(std::abs(gained[1] - gained[0] - 6) < 1);
}

TEST_CASE("clipping, a dead channel and a dropout are named") {
  const Excitation excitation = excitation_of();
  Signal recording = record(excitation.signal());
  const auto analyse = [&] { return analyse_recording(recording, excitation, {.loopback = true}); };
  copy(white_noise(1, recording.frames(), 2, 1e-3F), recording.view().channel_range(1, 1));
  recording[2][3000] = -1;
  CHECK(warns(analyse(), "channel 2 heard nothing"));
  CHECK(warns(analyse(), "channel 3 clipped"));
  recording = record(excitation.signal());
  silence(recording.slice(excitation.period() + 7000, 500));
  CHECK(warns(analyse(), "repeats differ"));
}

TEST_CASE("a recording without the sweeps is refused") {
  const Excitation excitation = excitation_of();
  for (const float noise : {0.0F, 0.1F}) {
    CHECK_THROWS_WITH_AS(analyse_recording(white_noise(2, 40000, 1, noise), excitation, {}),
                         Contains("no microphone heard"), InputError);
  }
  CHECK_THROWS_WITH_AS(
      analyse_recording(record(excitation_of(SweepKind::kExponential, 1).signal()), excitation, {}),
      Contains("too soon"), InputError);
  CHECK_THROWS_AS(analyse_recording(record(excitation_of(SweepKind::kTimeStretchedPulse).signal()),
                                    excitation, {}),
                  InputError);
}

TEST_CASE("a recording on another clock is brought back to the player's") {
  const Excitation excitation = excitation_of(SweepKind::kExponential, 3);
  const Signal recording = resized(record(excitation.signal()), 3 * excitation.period() + 2000);
  // Both converters lose the very top of the band.
  const auto in_band = [](ConstView response) { return resample(response, 1, 0.9); };
  for (const double ppm : {-1000.0, -30.0, 4.0, 120.0}) {
    CAPTURE(ppm);
    const Measurement result =
        analyse_recording(resample(recording, 1, 1 + ppm / 1e6), excitation, {.loopback = true});
    CHECK(std::abs(result.drift_ppm.value_or(0) - ppm) < 0.05);
    CHECK(snr_db(in_band(microphones_of(true_response())), in_band(result.response)) > 45);
    CHECK_FALSE(warns(result, "repeats differ"));
  }
  CHECK_FALSE(analyse_recording(recording, excitation, {.loopback = true}).drift_ppm);
}

TEST_CASE("frames that were lost between two sweeps are not taken for drift") {
  const Excitation excitation = excitation_of(SweepKind::kExponential, 3);
  Signal recording = record(excitation.signal());
  const std::size_t rest = recording.frames() - excitation.period();
  copy(resized(recording.slice(excitation.period(), rest), rest),
       recording.slice(excitation.period() - 16, rest));
  const Measurement result = analyse_recording(recording, excitation, {.loopback = true});
  CHECK_FALSE(result.drift_ppm);
  CHECK(warns(result, "repeats differ"));
}

}  // namespace
}  // namespace roomwire
