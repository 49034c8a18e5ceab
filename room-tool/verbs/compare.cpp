#include <fmt/core.h>

#include "config/command_line.hpp"
#include "field/hearing/hearing.hpp"
#include "files/input_error.hpp"
#include "files/sound_file.hpp"
#include "room-tool/comparison.hpp"

namespace roomwire {
namespace {

struct CompareArguments {
  std::filesystem::path reference;
  std::filesystem::path recording;
  bool json = false;
};

void compare(const CompareArguments& options) {
  const Sound reference = read_sound(options.reference);
  const Sound recording = read_sound(options.recording);
  if (reference.signal.channels() != recording.signal.channels() ||
      reference.sample_rate != recording.sample_rate) {
    throw InputError(fmt::format(
        "{} has {} channels at {} Hz, but {} has {} at {} Hz; they must agree",
        options.reference.string(), reference.signal.channels(), reference.sample_rate,
        options.recording.string(), recording.signal.channels(), recording.sample_rate));
  }
  if (energy(reference.signal) == 0) {
    throw InputError(options.reference.string() +
                     ": is silent, so there is nothing to compare with");
  }
  const Comparison result =
      compare_recording(reference.signal, recording.signal, reference.sample_rate);
  const double delay_ms = 1000 * result.delay / reference.sample_rate;
  if (options.json) {
    fmt::print(
        "{{\"snr_db\": {:.2f}, \"median_snr_db\": {:.2f}, \"delay_ms\": {:.3f}, "
        "\"audible_error_db\": {:.3f}}}\n",
        result.snr_db, result.median_snr_db, delay_ms, result.audible_error_db);
  } else {
    fmt::print("SNR {:.1f} dB ({:.1f} dB in the median tenth of a second), delay {:.3f} ms\n",
               result.snr_db, result.median_snr_db, delay_ms);
    fmt::print("It sounds {}: the audible error is {:.2f} dB\n",
               describe_audible_error(result.audible_error_db), result.audible_error_db);
  }
}

}  // namespace

void add_compare_verb(Command tool) {
  const auto options = std::make_shared<CompareArguments>();
  tool.verb("compare",
            "Measure a recording's delay, SNR and audible error against what it should be")
      .required("REFERENCE.wav", options->reference, "What it should be, such as the microphones")
      .required("RECORDING.wav", options->recording, "What came out, such as a decoder's feeds")
      .flag("--json", options->json, "Print JSON")
      .run([options] { compare(*options); });
}

}  // namespace roomwire
