#include "field/design/causal_design.hpp"

#include <bit>
#include <numbers>
#include <numeric>

#include "dsp/kernels.hpp"

namespace roomwire {
namespace {

using std::numbers::pi;

/// What the whitening's own ringing adds to a response, at most.
constexpr std::size_t kPlantRinging = 2048;

/// The long-term power of speech and music: flat to 500 Hz, then falling 6 dB an octave.
double programme_power(double hz) {
  return 1 / (1 + std::pow(hz / 500, 2)) + 1e-3;
}

/// Whitening stops at this share of the bank's mean power, so that the filters do not boost the
/// microphones' noise in bands where the bank is weak; most of all where sources are weak too.
double weakest_power(double hz) {
  return 0.005 + std::pow(hz / 14000, 6);
}

/// The field is carried well enough by 400 steps; a very large design is given fewer.
std::size_t steps_for(double seconds_per_step) {
  constexpr double kPatience = 120;
  return static_cast<std::size_t>(std::clamp(kPatience / seconds_per_step, 120.0, 400.0));
}

}  // namespace

CausalDesigner::CausalDesigner(const FilterMatrix& typical, const CausalGoal& goal,
                               std::size_t ringing)
    : goal_(goal),
      fft_(FastFft::of_size(std::bit_ceil(std::max<std::size_t>(
          {32, goal.taps,
           typical.front().frames() + goal.taps - ringing + std::min(ringing, kPlantRinging)})))),
      undo_(fft_.size()),
      fade_out_(ringing * 3 / 4),
      solutions_(typical.size(), Signal(typical.front().channels(), goal.taps - ringing)),
      solver_(fft_, typical.size(), typical.front().channels(), goal.taps - ringing),
      filters_(typical.front().channels(), Signal(typical.size(), goal.taps)) {
  for (const Signal& response : typical) plant_.push_back(spectra_of(fft_, response));
  std::vector<double> flattening = smoothed_power(fft_, plant_);
  std::vector<double> emphasis(fft_.bins());
  const double mean = std::reduce(flattening.begin(), flattening.end()) / fft_.bins();
  for (std::size_t bin = 0; bin < fft_.bins(); ++bin) {
    const double hz = std::abs(fft_.angle(bin)) / (2 * pi) * goal.sample_rate;
    flattening[bin] = 1 / (flattening[bin] + weakest_power(hz) * mean);
    emphasis[bin] = programme_power(hz);
  }
  whitening_ = minimum_phase(fft_, flattening);
  target_ = minimum_phase(fft_, emphasis);
  for (std::size_t bin = 0; bin < fft_.bins(); ++bin) {
    const std::complex<float> weight = bin_of(target_, bin);
    const std::complex<float> delay(std::polar(1.0, fft_.angle(bin) * goal.delay));
    set_bin(undo_, bin, bin_of(whitening_, bin) / weight / static_cast<float>(fft_.bins()));
    set_bin(target_, bin, weight * delay);
  }
  for (std::size_t tap = 0; tap < fade_out_.size(); ++tap) {
    fade_out_[tap] = static_cast<float>(0.5 + 0.5 * std::cos(pi * tap / fade_out_.size()));
  }
}

double CausalDesigner::seconds_per_step() const {
  const double sources = plant_.size();
  return sources * filters_.size() * fft_.size() * (1.8e-9 + 0.4e-9 * sources);
}

void CausalDesigner::set_plant(const FilterMatrix& responses) {
  for (std::size_t source = 0; source < plant_.size(); ++source) {
    for (std::size_t microphone = 0; microphone < filters_.size(); ++microphone) {
      const std::span<float> spectrum = plant_[source][microphone];
      fft_.forward(responses[source][microphone], spectrum);
      multiply(spectrum, whitening_, spectrum);
    }
  }
}

void CausalDesigner::finish(std::span<float> spectrum, std::span<float> filter) const {
  multiply(spectrum, undo_, spectrum);
  fft_.inverse(spectrum);
  std::copy_n(spectrum.begin(), filter.size(), filter.begin());
  const std::span<float> end = filter.last(fade_out_.size());
  std::ranges::transform(end, fade_out_, end.begin(), std::multiplies{});
}

FilterMatrix CausalDesigner::design(const FilterMatrix& responses, const Progress& progress) {
  return redesign(responses, goal_.regularisation, steps_for(seconds_per_step()), progress);
}

FilterMatrix CausalDesigner::redesign(const FilterMatrix& responses, double regularisation,
                                      std::size_t steps, const Progress& progress) {
  set_plant(responses);
  const std::size_t sources = plant_.size();
  FieldWeighting weighting = field_weighting(fft_, plant_);
  const auto solve = [&](std::size_t mix) {
    Signal& targets = weighting.forward[mix];
    for (std::size_t source = 0; source < sources; ++source) {
      multiply(targets[source], target_, targets[source]);
    }
    CausalSolver(solver_).refine(plant_, targets, static_cast<float>(regularisation), steps,
                                 solutions_[mix]);
  };
  parallel_for(sources, solve, progress, "designing filters");

  Samples mixed(fft_.size());
  for (std::size_t microphone = 0; microphone < filters_.size(); ++microphone) {
    Signal spectra(sources, fft_.size());
    for (std::size_t mix = 0; mix < sources; ++mix) {
      fft_.forward(solutions_[mix][microphone], mixed);
      for (std::size_t source = 0; source < sources; ++source) {
        multiply_add(weighting.inverse[source][mix], mixed, spectra[source]);
      }
    }
    for (std::size_t source = 0; source < sources; ++source) {
      finish(spectra[source], filters_[microphone][source]);
    }
  }
  return filters_;
}

const FilterMatrix& CausalDesigner::follow(const FilterMatrix& responses, std::size_t steps) {
  set_plant(responses);
  Signal targets(plant_.size(), fft_.size());
  Samples spectrum(fft_.size());
  // Taps decay between designs: what only earlier positions needed would add noise.
  constexpr float kKept = 0.97F;
  for (std::size_t source = 0; source < plant_.size(); ++source) {
    silence(targets);
    std::ranges::copy(target_, targets[source].begin());
    Signal& solution = solutions_[source];
    scale_and_add(solution.samples(), kKept, solution.samples(), 0);
    solver_.refine(plant_, targets, static_cast<float>(goal_.regularisation), steps, solution);
    for (std::size_t microphone = 0; microphone < filters_.size(); ++microphone) {
      fft_.forward(solution[microphone], spectrum);
      finish(spectrum, filters_[microphone][source]);
    }
  }
  return filters_;
}

std::size_t usual_ringing(const CausalGoal& goal) {
  constexpr std::size_t kLongestRinging = 16384;
  return std::min((goal.taps - std::min(goal.taps, goal.delay)) / 2, kLongestRinging);
}

FilterMatrix design_causal(const FilterMatrix& responses, const CausalGoal& goal,
                           const Progress& progress) {
  return CausalDesigner(responses, goal, usual_ringing(goal)).design(responses, progress);
}

}  // namespace roomwire
