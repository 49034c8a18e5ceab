#include "field/design/causal_solver.hpp"

#include "dsp/kernels.hpp"
#include "realtime/audio_thread.hpp"

namespace roomwire {

CausalSolver::CausalSolver(const FastFft& fft, std::size_t sources, std::size_t microphones,
                           std::size_t taps)
    : fft_(fft),
      spectrum_(fft.size()),
      heard_(sources, fft.size()),
      residual_(microphones, taps),
      direction_(microphones, taps),
      image_(microphones, taps) {}

void CausalSolver::refine(const std::vector<Signal>& plant, ConstView target, float regularisation,
                          std::size_t steps, Signal& filter) {
  const FlushDenormals flush;
  apply_plant(plant, filter);
  for (std::size_t source = 0; source < plant.size(); ++source) {
    scale_and_add(heard_[source], -1, target[source], 1);
  }
  apply_adjoint(plant, residual_);
  scale_and_add(residual_.samples(), 1, filter.samples(), -regularisation);
  copy(residual_, direction_);

  constexpr float kSolved = 1e-14F;  // The rounding of floats, for a target of unit power.
  float norm = dot(residual_.samples(), residual_.samples());
  for (std::size_t done = 0; done < steps && norm > kSolved; ++done) {
    apply_plant(plant, direction_);
    const float length = norm / (quick_energy(heard_) / static_cast<float>(fft_.bins()) +
                                 regularisation * quick_energy(direction_));
    scale_and_add(filter.samples(), 1, direction_.samples(), length);
    if (done + 1 == steps) break;
    apply_adjoint(plant, image_);
    scale_and_add(image_.samples(), 1, direction_.samples(), regularisation);
    scale_and_add(residual_.samples(), 1, image_.samples(), -length);
    const float next_norm = dot(residual_.samples(), residual_.samples());
    scale_and_add(direction_.samples(), next_norm / norm, residual_.samples(), 1);
    norm = next_norm;
  }
}

void CausalSolver::apply_plant(const std::vector<Signal>& plant, const Signal& filter) {
  silence(heard_);
  for (std::size_t microphone = 0; microphone < filter.channels(); ++microphone) {
    fft_.forward(filter[microphone], spectrum_);
    for (std::size_t source = 0; source < plant.size(); ++source) {
      multiply_add(spectrum_, plant[source][microphone], heard_[source]);
    }
  }
}

void CausalSolver::apply_adjoint(const std::vector<Signal>& plant, Signal& result) {
  const float scale = 1.0F / static_cast<float>(fft_.bins());
  for (std::size_t microphone = 0; microphone < result.channels(); ++microphone) {
    std::ranges::fill(spectrum_, 0.0F);
    for (std::size_t source = 0; source < plant.size(); ++source) {
      correlate_add(heard_[source], plant[source][microphone], spectrum_);
    }
    fft_.inverse(spectrum_);
    scale_and_add(result[microphone], 0, spectrum_, scale);
  }
}

}  // namespace roomwire
