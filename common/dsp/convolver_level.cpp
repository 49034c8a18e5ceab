#include "dsp/convolver_level.hpp"

#include <chrono>

namespace roomwire {

ConvolverLevel::ConvolverLevel(const FilterSet& filters, std::size_t level, std::size_t most_fed,
                               const Pace& pace)
    : filters_(filters),
      level_(level),
      plan_(filters.shape().partitioning.levels[level]),
      pace_(pace),
      lag_(filters.shape().partitioning.delay + plan_.first_tap),
      jobs_(lag_ / plan_.size + (plan_.background ? 3 : 2)),
      history_(plan_.partitions),
      // A tile of padding keeps the outputs' sums out of each other's cache sets.
      sums_(filters.shape().outputs, 2 * plan_.size + PartitionLayout::kLargestTile),
      overlap_(filters.shape().outputs, plan_.size) {
  for (Job& each : jobs_) {
    each.input.filters.reserve(most_fed);
    each.input.rows = Signal(most_fed, plan_.size);
    each.output = Signal(filters.shape().outputs, plan_.size);
  }
  for (Batch& spectra : history_) {
    spectra.filters.reserve(most_fed);
    spectra.rows = Signal(most_fed, 2 * plan_.size);
  }
  terms_.reserve(most_fed * plan_.partitions);
  if (plan_.background) worker_ = std::jthread([this](const std::stop_token& stop) { work(stop); });
}

ConvolverLevel::~ConvolverLevel() {
  worker_.request_stop();
  wake_.post();
}

void ConvolverLevel::feed(std::size_t filter, std::span<const float> block) {
  if (!accepting_) return;
  auto& [fed, rows] = job(frame_ / plan_.size).input;
  std::size_t row = std::ranges::find(fed, filter) - fed.begin();
  if (row == rows.channels()) {
    --row;  // More filters than were planned for: the sound goes through the latest one.
  } else if (row == fed.size()) {
    fed.push_back(filter);
    std::ranges::fill(rows[row], 0.0F);
  }
  scale_and_add(rows[row].subspan(frame_ % plan_.size, block.size()), 1, block, 1);
}

bool ConvolverLevel::add_to(View outputs) {
  const std::uint64_t first_frame = frame_;
  frame_ += pace_.block;
  if (frame_ % plan_.size == 0) submit();
  if (first_frame < lag_) return true;

  const std::uint64_t number = (first_frame - lag_) / plan_.size;
  const std::size_t offset = (first_frame - lag_) % plan_.size;
  if (!await(number, offset == 0)) return offset != 0;
  const ConstView result = job(number).output.slice(offset, pace_.block);
  for (std::size_t output = 0; output < outputs.channels(); ++output) {
    scale_and_add(outputs[output], 1, result[output], 1);
  }
  return true;
}

void ConvolverLevel::submit() {
  const std::uint64_t next = frame_ / plan_.size;
  submitted_.store(next, std::memory_order_release);
  plan_.background ? wake_.post() : run(next - 1);

  // If the worker is a whole ring behind, the next job's input is dropped.
  accepting_ = finished_.load(std::memory_order_acquire) + jobs_.size() > next;
  if (!accepting_) return;
  job(next).number = next;
  job(next).input.filters.clear();
}

bool ConvolverLevel::await(std::uint64_t number, bool first_ask) {
  const auto ready = [&] { return finished_.load(std::memory_order_acquire) > number; };
  if (!pace_.deadline) {
    while (!ready()) finished_.wait(number, std::memory_order_acquire);
  } else if (first_ask && !ready()) {
    // A sound card that is catching up calls early; a moment's spin usually saves the job.
    const std::chrono::duration<double> grace(0.25 * pace_.block / pace_.sample_rate);
    const auto until = std::chrono::steady_clock::now() + grace;
    while (!ready() && std::chrono::steady_clock::now() < until) {
    }
  }
  return ready();
}

void ConvolverLevel::work(const std::stop_token& stop) {
  const FlushDenormals flush;
  // Shorter partitions have nearer deadlines.
  if (pace_.priority > 0) {
    request_realtime_priority(std::max(1, pace_.priority - 1 - static_cast<int>(level_)));
  }
  for (std::uint64_t number = 0;; ++number) {
    wake_.wait();
    if (stop.stop_requested()) return;
    run(number);
    finished_.notify_one();
  }
}

void ConvolverLevel::run(std::uint64_t number) {
  const FastFft& fft = filters_.fft(level_);
  Job& current = job(number);
  Batch& newest = history_[number % history_.size()];
  newest.filters.clear();
  if (current.number == number) newest.filters = current.input.filters;
  for (std::size_t row = 0; row < newest.filters.size(); ++row) {
    fft.forward(current.input.rows[row], newest.rows[row]);
  }

  // A worker that has fallen behind catches up by leaving out what is too late to be played.
  const bool overdue =
      submitted_.load(std::memory_order_acquire) * plan_.size > (number + 1) * plan_.size + lag_;
  terms_.clear();
  if (!overdue) gather_terms(number);
  sum_terms(filters_.layout(level_), terms_, sums_);
  for (std::size_t output = 0; output < sums_.channels(); ++output) {
    const std::span<float> sum = sums_[output];
    if (!terms_.empty()) fft.inverse(sum);
    std::ranges::transform(overlap_[output], sum, current.output[output].begin(), std::plus{});
    std::ranges::copy(sum.subspan(plan_.size, plan_.size), overlap_[output].begin());
  }
  finished_.store(number + 1, std::memory_order_release);
}

void ConvolverLevel::gather_terms(std::uint64_t number) {
  for (std::size_t partition = 0; partition < plan_.partitions; ++partition) {
    const Batch& spectra = history_[(number + history_.size() - partition) % history_.size()];
    for (std::size_t row = 0; row < spectra.filters.size(); ++row) {
      const Term term =
          filters_.term(spectra.filters[row], level_, partition, spectra.rows[row].data());
      if (term.scale != 0) terms_.push_back(term);
    }
  }
  // In memory order, a filter's partitions make one long stream.
  std::ranges::sort(terms_, {}, &Term::partition);
}

}  // namespace roomwire
