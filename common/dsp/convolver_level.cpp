#include "dsp/convolver_level.hpp"

#include <chrono>
#include <utility>

#include "realtime/audio_thread.hpp"

namespace roomwire {
namespace {

/// A worker that wakes by the clock polls for its job this many times in a partition.
constexpr int kLooks = 16;
/// If it has not started after this many polls, the audio thread wakes it.
constexpr int kLateLooks = 4;

/// Waking a thread on another core is a system call, in which a virtual machine's host may hold
/// the caller for milliseconds. A worker with time to spare therefore wakes by the clock.
std::size_t frames_before_waking(std::size_t partition, const Pace& pace) {
  const bool roomy = pace.deadline && partition >= 8 * std::max(pace.block, pace.burst);
  return roomy ? partition * kLateLooks / kLooks : 0;
}

std::size_t input_slots(const Partitioning::Level& plan, std::size_t result_slots) {
  return plan.partitions + (plan.background ? result_slots + 1 : 0);
}

/// Keeps rows whose length is a power of two out of each other's cache sets.
std::size_t padded(std::size_t floats) {
  return floats + std::min<std::size_t>(floats / 32, 9) * 16;
}

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

/// All levels of all convolvers on a thread share one allowance: a quarter of each block's period.
void spin_briefly(const auto& ready, Seconds period) {
  struct Allowance {
    Seconds period;
    Clock::time_point granted;
    Seconds left;
  };
  static constinit thread_local Allowance allowance{};
  const Clock::time_point start = Clock::now();
  if (period != allowance.period || start - allowance.granted >= period)
    allowance = {period, start, period / 4};
  while (!ready() && Clock::now() - start < allowance.left) {
  }
  allowance.left -= Clock::now() - start;
}

}  // namespace

ConvolverLevel::ConvolverLevel(const FilterSet& filters, std::size_t level, std::size_t most_fed,
                               const Pace& pace)
    : filters_(filters),
      level_(level),
      plan_(filters.shape().partitioning.levels[level]),
      pace_(pace),
      lag_(filters.shape().partitioning.delay + plan_.first_tap),
      sums_ahead_(!plan_.background && plan_.size > 2 * pace.block && plan_.partitions > 1),
      wake_after_(frames_before_waking(plan_.size, pace)),
      result_slots_((lag_ + pace.block - 1) / plan_.size + 1),
      results_(result_slots_ * filters.shape().outputs * plan_.size),
      input_rows_(input_slots(plan_, result_slots_) * most_fed * padded(2 * plan_.size)),
      inputs_(input_slots(plan_, result_slots_)),
      filling_(inputs_.data()),
      sums_(sums_ahead_ ? filters.shape().outputs : filters.layout(level).outputs_in(0),
            padded(2 * plan_.size)),
      tails_(filters.shape().outputs, plan_.size) {
  results_.prefault();
  input_rows_.prefault();
  const View rows(input_rows_.data(), inputs_.size() * most_fed, 2 * plan_.size,
                  padded(2 * plan_.size));
  for (std::size_t slot = 0; slot < inputs_.size(); ++slot) {
    inputs_[slot].fed.reserve(most_fed);
    inputs_[slot].rows = rows.channel_range(slot * most_fed, most_fed);
  }
  terms_.reserve(most_fed * plan_.partitions);
  if (plan_.background) worker_ = std::jthread([this](const std::stop_token& stop) { work(stop); });
}

ConvolverLevel::~ConvolverLevel() {
  worker_.request_stop();
  wake_.post();
}

void ConvolverLevel::feed(std::size_t filter, std::span<const float> block) {
  if (filling_ == nullptr) return;
  auto& [taken_by, fed, rows] = *filling_;
  // Filters are mostly fed in the same order in every block.
  std::size_t row = last_row_ + 1;
  if (row >= fed.size() || fed[row].filter != filter)
    row = std::ranges::find(fed, filter, &Input::Fed::filter) - fed.begin();
  if (row == rows.channels()) {
    --row;  // More filters than were planned for: the sound goes through the latest one.
  } else if (row == fed.size()) {
    fed.push_back({filter, 0});
  }
  last_row_ = row;
  const std::span<float> samples = rows[row];
  const std::size_t first = frame_ & (plan_.size - 1);
  const std::size_t filled = std::exchange(fed[row].frames, first + block.size());
  if (filled > first) return scale_and_add(samples.subspan(first, block.size()), 1, block, 1);
  std::ranges::fill(samples.subspan(filled, first - filled), 0.0F);
  std::ranges::copy(block, &samples[first]);
}

bool ConvolverLevel::add_to(View outputs) {
  const std::uint64_t first_frame = frame_;
  frame_ += pace_.block;
  if (frame_ % plan_.size == 0) {
    submit();
  } else if (sums_ahead_) {
    sum_ahead();
  }
  if (frame_ % plan_.size == wake_after_ && has_job()) wake_.post();
  if (first_frame < lag_) return true;

  const std::uint64_t job = (first_frame - lag_) / plan_.size;
  const std::size_t offset = (first_frame - lag_) % plan_.size;
  if (!await(job, offset == 0)) return offset != 0;
  add_block(result(job, offset), outputs);
  return true;
}

void ConvolverLevel::submit() {
  const std::uint64_t next = frame_ / plan_.size;
  submitted_.store(next, std::memory_order_release);
  if (!plan_.background) run(next - 1);

  // If the worker is a whole ring behind, the next job's input is dropped.
  const bool vacant =
      finished_.load(std::memory_order_acquire) + inputs_.size() >= next + plan_.partitions;
  filling_ = vacant ? &input(next) : nullptr;
  if (!vacant) return;
  filling_->job = next;
  filling_->fed.clear();
}

float* ConvolverLevel::result(std::uint64_t job, std::size_t first_frame) const {
  return results_.data() + (job % result_slots_ * plan_.size + first_frame) * tails_.channels();
}

View ConvolverLevel::sums_of(std::size_t group) {
  const PartitionLayout& layout = filters_.layout(level_);
  return sums_ahead_ ? layout.rows_of(group, sums_)
                     : sums_.view().channel_range(0, layout.outputs_in(group));
}

bool ConvolverLevel::has_job() const {
  return finished_.load(std::memory_order_acquire) < submitted_.load(std::memory_order_acquire);
}

bool ConvolverLevel::await(std::uint64_t job, bool first_ask) {
  const auto ready = [&] { return finished_.load(std::memory_order_acquire) > job; };
  if (!pace_.deadline) {
    while (!ready()) finished_.wait(job, std::memory_order_acquire);
  } else if (first_ask && !ready()) {
    // A sound card that is catching up calls early; a moment's spin usually saves the job.
    spin_briefly(ready, Seconds(pace_.block / pace_.sample_rate));
  }
  return ready();
}

void ConvolverLevel::work(const std::stop_token& stop) {
  const FlushDenormals flush;
  // Shorter partitions have nearer deadlines.
  if (pace_.priority > 0) {
    request_realtime_priority(std::max(1, pace_.priority - 1 - static_cast<int>(level_)));
  }
  const auto step =
      std::chrono::round<Clock::duration>(Seconds(plan_.size / pace_.sample_rate / kLooks));
  const auto idle = [&] { return !has_job() && !stop.stop_requested(); };
  Clock::time_point last_start;
  for (std::uint64_t job = 0;; ++job) {
    // The first look is a step early, so that a late start is not handed on to every later job.
    for (int look = -1; wake_after_ > 0 && look < kLateLooks && idle();) {
      if (!wake_.wait_for(last_start + (kLooks + look) * step - Clock::now())) ++look;
    }
    while (idle()) wake_.wait();
    if (stop.stop_requested()) return;
    last_start = Clock::now();
    run(job);
    finished_.notify_one();
  }
}

void ConvolverLevel::sum_ahead() {
  const std::uint64_t job = frame_ / plan_.size;
  const std::size_t blocks_in = frame_ % plan_.size / pace_.block;
  const PartitionLayout& layout = filters_.layout(level_);
  const auto tiles_after = [&](std::size_t blocks) {
    return layout.groups() * layout.tiles() * blocks / (plan_.size / pace_.block - 1);
  };
  if (blocks_in == 1) gather_terms(job, 1, plan_.partitions);
  for (std::size_t done = tiles_after(blocks_in - 1), end = tiles_after(blocks_in); done < end;) {
    const std::size_t group = done / layout.tiles();
    const std::size_t first = done % layout.tiles();
    const std::size_t count = std::min(end - done, layout.tiles() - first);
    sum_terms(layout, terms_, sums_of(group), {group, first, first + count});
    done += count;
  }
}

void ConvolverLevel::run(std::uint64_t job) {
  const FastFft& fft = filters_.fft(level_);
  if (Input& newest = input(job); newest.job == job) {
    for (std::size_t row = 0; row < newest.fed.size(); ++row) {
      std::ranges::fill(newest.rows[row].subspan(newest.fed[row].frames), 0.0F);
      fft.forward(newest.rows[row]);
    }
  }

  // A worker that has fallen behind catches up by leaving out what is too late to be played.
  const bool overdue =
      submitted_.load(std::memory_order_acquire) * plan_.size > (job + 1) * plan_.size + lag_;
  const bool begun = sums_ahead_ && !terms_.empty();
  gather_terms(job, 0, overdue ? 0 : (sums_ahead_ ? 1 : plan_.partitions));
  const PartitionLayout& layout = filters_.layout(level_);
  float* const sound = result(job, 0);
  for (std::size_t group = 0; group < layout.groups(); ++group) {
    const View sums = sums_of(group);
    sum_terms(layout, terms_, sums, {group, 0, layout.tiles(), sums_ahead_});
    for (std::size_t row = 0; row < sums.channels(); ++row) {
      if (begun || !terms_.empty()) fft.inverse(sums[row]);
      const std::size_t output = group * PartitionLayout::kGroup + row;
      const View blocks(sound + output * pace_.block, plan_.size / pace_.block, pace_.block,
                        layout.outputs * pace_.block);
      overlap_add(sums[row], tails_[output], blocks);
    }
  }
  finished_.store(job + 1, std::memory_order_release);
}

void ConvolverLevel::gather_terms(std::uint64_t job, std::size_t first_partition,
                                  std::size_t end_partition) {
  terms_.clear();
  for (std::size_t partition = first_partition; partition < end_partition && partition <= job;
       ++partition) {
    const auto& [taken_by, fed, spectra] = input(job - partition);
    for (std::size_t row = 0; row < fed.size() && taken_by == job - partition; ++row) {
      filters_.add_term(fed[row].filter, level_, partition, spectra[row].data(), terms_);
    }
  }
}

}  // namespace roomwire
