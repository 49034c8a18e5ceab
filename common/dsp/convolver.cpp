#include "dsp/convolver.hpp"

#include <cmath>

#include "dsp/block_convolution.hpp"
#include "dsp/convolver_level.hpp"
#include "realtime/audio_thread.hpp"
#include "realtime/parallel.hpp"

namespace roomwire {
namespace {

std::shared_ptr<FilterSet> partition(const FilterMatrix& matrix, const Pace& pace,
                                     FilterSet::Precision precision) {
  const Workload workload{matrix.size(), matrix.front().channels(), longest(matrix)};
  auto filters = std::make_shared<FilterSet>(FilterSet::Shape{
      plan_partitions(workload, pace), workload.inputs, workload.outputs, precision});
  parallel_for(matrix.size(), [&](std::size_t input) { filters->set(input, matrix[input]); });
  return filters;
}

}  // namespace

Convolver::Convolver(std::shared_ptr<const FilterSet> filters, Capacity capacity, const Pace& pace)
    : filters_(std::move(filters)) {
  const FilterSet::Shape& shape = filters_->shape();
  for (std::size_t level = 0; level < shape.partitioning.levels.size(); ++level) {
    const double seconds = shape.partitioning.levels[level].size / pace.sample_rate;
    const auto newcomers = static_cast<std::size_t>(std::ceil(capacity.per_second * seconds));
    const std::size_t most_fed = std::min(shape.filters, capacity.at_once + newcomers);
    levels_.push_back(std::make_unique<ConvolverLevel>(*filters_, level, most_fed, pace));
  }
}

Convolver::Convolver(const FilterMatrix& matrix, const Pace& pace, FilterSet::Precision precision)
    : Convolver(partition(matrix, pace, precision), {.at_once = matrix.size()}, pace) {}

Convolver::~Convolver() = default;

void Convolver::feed(std::size_t filter, std::span<const float> block) {
  for (const auto& level : levels_) level->feed(filter, block);
}

void Convolver::add_to(View outputs) {
  const FlushDenormals flush;
  for (const auto& level : levels_) {
    if (!level->add_to(outputs)) late_jobs_.fetch_add(1, std::memory_order_relaxed);
  }
}

void Convolver::process(ConstView inputs, View outputs) {
  for (std::size_t input = 0; input < inputs.channels(); ++input) feed(input, inputs[input]);
  silence(outputs);
  add_to(outputs);
}

std::size_t longest(const FilterMatrix& matrix) {
  return std::ranges::max_element(matrix, {}, &Signal::frames)->frames();
}

Signal convolve(ConstView inputs, const FilterMatrix& matrix) {
  const BlockConvolution convolution(matrix);
  Signal outputs(convolution.outputs(), inputs.frames() + convolution.taps() - 1);
  convolution.add_to(inputs, outputs);
  return outputs;
}

}  // namespace roomwire
