#include "field/extract/room_model.hpp"

#include "dsp/block_convolution.hpp"
#include "dsp/convolver.hpp"

namespace roomwire {

FilterMatrix extraction_filters(const FilterMatrix& responses, const RoomShape& shape,
                                const std::function<FilterMatrix(const FilterMatrix&)>& invert) {
  if (shape.close_sources() == 0) return invert(responses);
  std::vector<std::size_t> extracted;
  FilterMatrix plant;
  for (std::size_t source = 0; source < shape.sources(); ++source) {
    if (shape.close[source]) continue;
    extracted.push_back(source);
    plant.push_back(responses[source]);
  }
  const FilterMatrix inverse = plant.empty() ? FilterMatrix() : invert(plant);
  const std::size_t taps = inverse.empty() ? shape.delay + 1 : longest(inverse);

  FilterMatrix filters(shape.inputs(), Signal(shape.sources(), taps));
  const auto place = [&](const Signal& to_extracted, std::size_t input) {
    for (std::size_t at = 0; at < extracted.size(); ++at) {
      std::ranges::copy(to_extracted[at], filters[input][extracted[at]].begin());
    }
  };
  for (std::size_t input = 0; input < inverse.size(); ++input) place(inverse[input], input);
  for (std::size_t source = 0, input = shape.microphones; source < shape.sources(); ++source) {
    if (!shape.close[source]) continue;
    Signal cancelling(extracted.size(), taps);
    if (!inverse.empty()) BlockConvolution(inverse).add_to(responses[source], cancelling, 0, -1);
    place(cancelling, input);
    filters[input++][source][shape.delay] = 1;
  }
  return filters;
}

}  // namespace roomwire
