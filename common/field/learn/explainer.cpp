#include "field/learn/explainer.hpp"

namespace roomwire {

Signal Explainer::sources(ConstView inputs) const {
  Signal sources(extraction_.outputs(), inputs.frames());
  extraction_.add_to(inputs, sources, delay_);
  return sources;
}

Signal Explainer::residual(ConstView inputs, ConstView sources) const {
  Signal residual = resized(inputs.channel_range(0, rendering_.outputs()), inputs.frames());
  rendering_.add_to(sources, residual, 0, -1);
  return residual;
}

double Explainer::fit_db(ConstView inputs, std::size_t first) const {
  const std::size_t frames = inputs.frames() - std::min(inputs.frames(), first + delay_);
  const Signal left = residual(inputs, sources(inputs));
  const double heard = energy(inputs.channel_range(0, left.channels()).slice(first, frames));
  return decibels(heard / (energy(left.slice(first, frames)) + 1e-12 * heard + 1e-30));
}

}  // namespace roomwire
