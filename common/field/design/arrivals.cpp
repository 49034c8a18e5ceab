#include "field/design/arrivals.hpp"

#include <cmath>
#include <mutex>

#include "dsp/fractional_delay.hpp"
#include "dsp/kernels.hpp"

namespace roomwire {
namespace {

/// Of a peak: a reflection can be louder than the direct sound, but not by this much.
constexpr float kOnsetShare = 0.3F;

std::size_t first_above(std::span<const float> samples, float level) {
  return std::ranges::find_if(samples, [=](float sample) { return std::abs(sample) > level; }) -
         samples.begin();
}

/// Climbs the band-limited magnitude from a sample to the top of its peak.
float refine_peak(std::span<const float> samples, double time) {
  for (double step = 0.5; step > 0.01; step /= 2) {
    const auto height = [&](double offset) { return std::abs(sample_at(samples, time + offset)); };
    time += std::ranges::max({0.0, -step, step}, {}, height);
  }
  return static_cast<float>(time);
}

/// Until the direct sound has crossed the array.
ConstView early_part(ConstView response, double sample_rate) {
  constexpr double kArrayCrossing = 0.03;  // Seconds for an array 10 m wide.
  const std::size_t end = onset_of(response) + std::lround(kArrayCrossing * sample_rate);
  return response.slice(0, std::min(response.frames(), end));
}

Samples early_energies_of(ConstView response, double sample_rate) {
  const ConstView early = early_part(response, sample_rate);
  Samples energies;
  for (std::size_t channel = 0; channel < early.channels(); ++channel) {
    energies.push_back(dot(early[channel], early[channel]));
  }
  return energies;
}

/// Schroeder's backward integral, as shares of the whole.
std::vector<float> decay_of(ConstView response) {
  constexpr std::size_t kStep = BankSurvey::kDecayStep;
  std::vector<float> decay((response.frames() + kStep - 1) / kStep);
  float rest = 0;
  for (std::size_t step = decay.size(); step-- > 0;) {
    const std::size_t first = step * kStep;
    rest += quick_energy(response.slice(first, std::min(kStep, response.frames() - first)));
    decay[step] = rest;
  }
  for (float& share : decay) share /= rest;
  return decay;
}

}  // namespace

std::size_t onset_of(ConstView response) {
  const float level = kOnsetShare * peak_of(response);
  std::size_t onset = response.frames();
  for (std::size_t channel = 0; channel < response.channels(); ++channel) {
    onset = first_above(response[channel].first(onset), level);
  }
  return onset;
}

std::size_t lead_in_of(ConstView response) {
  double allowance = 1e-5 * quick_energy(response);
  for (std::size_t frame = 0; frame < response.frames(); ++frame) {
    for (std::size_t channel = 0; channel < response.channels(); ++channel) {
      allowance -= response[channel][frame] * response[channel][frame];
    }
    if (allowance < 0) return frame;
  }
  return 0;
}

DirectSounds direct_sounds_of(ConstView response, double sample_rate) {
  constexpr double kRiseTime = 0.0003;
  constexpr float kFaintest = 0.01F;
  const ConstView early = early_part(response, sample_rate);
  const float loudest = peak_of(early);
  DirectSounds sounds(response.channels());
  for (std::size_t channel = 0; channel < response.channels(); ++channel) {
    const float peak = peak_of(early.channel_range(channel, 1));
    if (peak <= kFaintest * loudest) continue;
    const auto rest = early[channel].subspan(first_above(early[channel], kOnsetShare * peak));
    const auto rise =
        rest.first(std::min<std::size_t>(rest.size(), 2 + std::lround(kRiseTime * sample_rate)));
    const float& top = *std::ranges::max_element(rise, {}, [](float x) { return std::abs(x); });
    sounds[channel] = refine_peak(response[channel], &top - early[channel].data());
  }
  return sounds;
}

float gain_of(ConstView response) {
  return std::sqrt(quick_energy(response) / static_cast<float>(response.channels()));
}

BankSurvey survey_bank(const Bank& bank, const Progress& progress) {
  const std::size_t count = bank.shape().positions.size();
  BankSurvey survey{.direct_sounds = std::vector<DirectSounds>(count),
                    .early_energies = std::vector<Samples>(count)};
  std::vector<std::size_t> lead_ins(count);
  std::vector<std::size_t> onsets(count);
  std::vector<float> gains(count);
  std::mutex mutex;
  const auto examine = [&](std::size_t position) {
    const Signal response = bank.response(position);
    survey.direct_sounds[position] = direct_sounds_of(response, bank.shape().sample_rate);
    survey.early_energies[position] = early_energies_of(response, bank.shape().sample_rate);
    lead_ins[position] = lead_in_of(response);
    onsets[position] = onset_of(response);
    gains[position] = gain_of(response);
    const std::vector<float> decay = decay_of(response);
    const std::scoped_lock lock(mutex);
    survey.decay.resize(decay.size());
    std::ranges::transform(survey.decay, decay, survey.decay.begin(), std::ranges::max);
  };
  parallel_for(count, examine, progress, "surveying the bank");

  survey.lead_in = std::ranges::min(lead_ins);
  survey.earliest_onset = std::ranges::min(onsets);
  survey.latest_onset = std::ranges::max(onsets);
  survey.gain = static_cast<float>(std::sqrt(energy(gains) / count));
  for (const DirectSounds& sounds : survey.direct_sounds) {
    const auto last = static_cast<std::size_t>(std::ranges::max(sounds).value_or(0) + 1);
    survey.latest_direct_sound = std::max(survey.latest_direct_sound, last);
  }
  return survey;
}

}  // namespace roomwire
