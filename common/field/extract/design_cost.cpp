#include "field/extract/design_cost.hpp"

#include <fmt/core.h>

#include "files/resources.hpp"

namespace roomwire {

std::size_t usual_filter_taps(Method method, std::size_t length, double sample_rate) {
  if (method != Method::kCausal) return length;
  // A causal inverse rings for longer than the room, but gains little past a second.
  return std::min(static_cast<std::size_t>(sample_rate), std::max<std::size_t>(2 * length, 4096));
}

void require_affordable_design(const Scene& scene, const ExtractionSettings& settings) {
  if (scene.moves()) return;
  const Bank::Shape& bank = scene.bank->shape();
  const std::size_t taps = settings.taps > 0
                               ? settings.taps
                               : usual_filter_taps(settings.method, bank.taps, bank.sample_rate);
  const std::string what = fmt::format("designing {} x {} filters of {} taps", bank.channels,
                                       scene.sources.size(), taps);
  const std::string_view remedy =
      "use fewer sources or microphones, lower extraction.taps, or shorten the bank";
  const auto sources = static_cast<double>(scene.sources.size());
  const double matrix_bytes = sources * sample_bytes(bank.channels, bank.taps + taps);
  require_memory(6 * matrix_bytes, what, remedy);
  if (settings.method != Method::kCausal) return;
  // Each source takes at least 120 steps of the solver, and each step passes over the matrix.
  constexpr double kSecondsPerByte = 120 * 0.6e-9;
  require_time(sources * matrix_bytes * kSecondsPerByte, what, remedy);
}

}  // namespace roomwire
