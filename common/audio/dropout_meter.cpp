#include "audio/dropout_meter.hpp"

#include "audio/drivers.hpp"

namespace roomwire {
namespace {

constexpr std::chrono::milliseconds kWindow{250};
constexpr int kFewestCallbacks = 4;
/// A host loses whole periods. A smaller step is jitter or drift.
constexpr double kLeastStepPeriods = 0.75;
constexpr double kLeastStepSeconds = 0.0005;

}  // namespace

void DropoutMeter::add(Driver::Time time, std::size_t frames, bool flagged) {
  if (!window_) window_ = {.start = time};
  const double lag = seconds_of(time - window_->start) - window_->frames / sample_rate_;
  window_->least_lag = std::min(window_->least_lag, lag);
  if (time - window_->start >= kWindow && window_->callbacks >= kFewestCallbacks) {
    close_window(time, lag);
  }
  window_->frames += static_cast<double>(frames);
  ++window_->callbacks;
  window_->flagged |= flagged;
  if (flagged) ++dropouts_;
}

void DropoutMeter::close_window(Driver::Time time, double lag) {
  const Window& last = *window_;
  const double step = last.least_lag - last.earlier_lag.value_or(last.least_lag);
  const double period = last.frames / last.callbacks / sample_rate_;
  const bool reported = last.flagged || last.earlier_flagged;
  if (step > std::max(kLeastStepSeconds, reported ? 0 : kLeastStepPeriods * period)) {
    lost_seconds_ += step;
    if (!reported) ++dropouts_;
  }
  window_ = {.start = time, .earlier_lag = last.least_lag - lag, .earlier_flagged = last.flagged};
}

}  // namespace roomwire
