#include "dsp/filter_switch.hpp"

namespace roomwire {

FilterSwitch::FilterSwitch(const FilterSet& matrices, std::size_t inputs)
    : matrices_(matrices),
      previous_(inputs, matrices.layout(0).bins),
      history_(matrices.layout(0).partitions, Signal(inputs, matrices.fft(0).size())),
      sums_(matrices.shape().outputs, matrices.fft(0).size()) {
  terms_.reserve(inputs * history_.size());
}

void FilterSwitch::push(ConstView block) {
  newest_ = (newest_ + history_.size() - 1) % history_.size();
  Signal& spectra = history_[newest_];
  copy(previous_, spectra);
  copy(block, spectra.slice(block.frames(), block.frames()));
  copy(block, previous_);
  for (std::size_t input = 0; input < spectra.channels(); ++input) {
    matrices_.fft(0).forward(spectra[input]);
  }
}

ConstView FilterSwitch::through(std::size_t matrix) {
  const std::size_t inputs = previous_.channels();
  terms_.clear();
  for (std::size_t input = 0; input < inputs; ++input) {
    for (std::size_t age = 0; age < history_.size(); ++age) {
      const Signal& spectra = history_[(newest_ + age) % history_.size()];
      matrices_.add_term(matrix * inputs + input, 0, age, spectra[input].data(), terms_);
    }
  }
  const PartitionLayout& layout = matrices_.layout(0);
  for (std::size_t group = 0; group < layout.groups(); ++group)
    sum_terms(layout, terms_, layout.rows_of(group, sums_), {group, 0, layout.tiles()});
  for (std::size_t output = 0; output < sums_.channels(); ++output) {
    matrices_.fft(0).inverse(sums_[output]);
  }
  return sums_.slice(previous_.frames(), previous_.frames());
}

}  // namespace roomwire
