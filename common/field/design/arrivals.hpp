#pragma once

#include <optional>
#include <vector>

#include "room/bank.hpp"

namespace roomwire {

/// When the direct sound reaches each microphone, in samples and their fractions. Absent for one
/// that does not hear it.
using DirectSounds = std::vector<std::optional<float>>;

/// The sample at which the direct sound reaches its first microphone.
std::size_t onset_of(ConstView response);
/// The samples at the start that together hold less than -50 dB of the response.
std::size_t lead_in_of(ConstView response);
DirectSounds direct_sounds_of(ConstView response, double sample_rate);
/// The RMS gain from the source to a microphone.
float gain_of(ConstView response);

/// What one pass over a whole bank learns.
struct BankSurvey {
  /// For each position.
  std::vector<DirectSounds> direct_sounds;
  /// For each position and channel, of the direct sound and what follows it closely.
  std::vector<Samples> early_energies;
  /// What all positions have in common.
  std::size_t lead_in = 0;
  std::size_t earliest_onset = 0;
  std::size_t latest_onset = 0;
  std::size_t latest_direct_sound = 0;
  /// The RMS of the positions' gains.
  float gain = 0;
  /// For each kDecayStep taps, the largest share of its energy that any response has from there on.
  std::vector<float> decay;
  static constexpr std::size_t kDecayStep = 256;
};

BankSurvey survey_bank(const Bank& bank, const Progress& progress);

}  // namespace roomwire
