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

void DropoutMeter::add(Driver::Time time, std::size_t frames, bool flagged, double buffered) {
  const double pause = window_ ? seconds_of(time - expected_) : 0;
  expected_ = time + duration_of(static_cast<double>(frames), sample_rate_);
  if (!window_) window_ = {.start = time};
  const double lag = seconds_of(time - window_->start) - window_->frames / sample_rate_;
  window_->least_lag = std::min(window_->least_lag, lag);
  if (time - window_->start >= kWindow && window_->callbacks >= kFewestCallbacks) {
    close_window(time, lag);
  }
  window_->frames += static_cast<double>(frames);
  ++window_->callbacks;
  const bool paused = pause * sample_rate_ > buffered;
  if (paused) {
    window_->paused += pause;
    lost_seconds_ += pause;
  }
  if (flagged || paused) {
    window_->flagged = true;
    ++dropouts_;
  }
}

void DropoutMeter::close_window(Driver::Time time, double lag) {
  const Window& last = *window_;
  const double step = last.least_lag - last.earlier_lag.value_or(last.least_lag) - last.paused -
                      last.earlier_paused;
  const double period = last.frames / last.callbacks / sample_rate_;
  const bool reported = last.flagged || last.earlier_flagged;
  if (step > std::max(kLeastStepSeconds, reported ? 0 : kLeastStepPeriods * period)) {
    lost_seconds_ += step;
    if (!reported) ++dropouts_;
  }
  window_ = {.start = time,
             .earlier_lag = last.least_lag - lag,
             .earlier_flagged = last.flagged,
             .earlier_paused = last.paused};
}

}  // namespace roomwire
