#include "stream/send/fec_planner.hpp"

#include <array>
#include <cmath>
#include <numeric>

#include "stream/wire/format.hpp"

namespace roomwire {
namespace {

constexpr double kWorstLossMemory = 10;
constexpr double kSpanMemory = 20;
/// The share of frames that may be lost for good.
constexpr double kTolerableLoss = 5e-4;
constexpr std::size_t kMostCopies = 5;
/// Reports must say for this long that nothing is lost, before the last copy is dropped.
constexpr double kProbation = 1;
/// The next burst may well be longer than the longest so far.
constexpr double kBurstHeadroom = 1.5;
constexpr double kBurstStep = 0.015;
/// A wait of this many seconds is taken to be as bad as sending the sound once more.
constexpr double kDelayWorthACopy = 0.02;
/// The seconds that parity may reach back. Few choices keep the decoders' delay steady.
constexpr std::array kParitySpans{0.005, 0.015};

/// The share of frames that parity leaves lost, among independent losses. A lost part is whole as
/// soon as the parity that has come since then matches all that has been lost.
double loss_after_parity(double loss, std::size_t symbols, std::size_t span) {
  // The chance that it is not whole yet, for each number of further losses.
  std::vector<double> open{loss};
  for (std::size_t later = 1; later <= span; ++later) {
    open.push_back(0);
    for (std::size_t lost = later; lost > 0; --lost) {
      open[lost] = open[lost] * (1 - loss) + open[lost - 1] * loss;
    }
    open[0] *= 1 - loss;
    for (std::size_t lost = 0; (later - lost) * symbols >= (lost + 1) * kSymbolsInPart; ++lost) {
      open[lost] = 0;
    }
  }
  // Losses just before it take their share of the same parity, which about doubles the figure.
  return 2 * std::accumulate(open.begin(), open.end(), 0.0);
}

}  // namespace

Fec Fec::weakened() const {
  if (parity_symbols > 1) return {0, parity_symbols - 1, span};
  if (copies > 1) return {copies - 1, 0, span > copies ? span : copies - 1};
  return {};
}

FecPlanner::FecPlanner(std::optional<std::size_t> fixed_copies, double frame_seconds, double now)
    : fixed_copies_(fixed_copies),
      frame_seconds_(frame_seconds),
      started_at_(now),
      losses_(kWorstLossMemory),
      bursts_(kWorstLossMemory) {}

void FecPlanner::hear(double now, double loss, double burst) {
  if (losses_.count() == 0) first_report_ = now;
  losses_.note(now, loss);
  bursts_.note(now, burst);
}

Fec FecPlanner::plan(double now, std::size_t most_symbols, bool expects_reports) {
  if (fixed_copies_) return {.copies = *fixed_copies_, .span = *fixed_copies_};
  losses_.forget(now);
  bursts_.forget(now);
  // No span, so that decoders do not deepen their buffers for a copy that will soon be dropped.
  constexpr Fec kOnProbation{.copies = 1};
  if (losses_.count() == 0) {
    return expects_reports && now - started_at_ < kProbation ? kOnProbation
                                                             : Fec{.copies = 1, .span = 1};
  }
  Fec fec = against_bursts(most_symbols);
  if (fec.span == 0) {
    span_ = 0;
    return now - *first_report_ < kProbation ? kOnProbation : fec;
  }
  // While the loss goes on the span shrinks only slowly, which keeps the decoders' delay steady.
  if (fec.span >= span_ || now - span_needed_at_ > kSpanMemory) {
    span_ = fec.span;
    span_needed_at_ = now;
  }
  fec.span = span_;
  return fec;
}

Fec FecPlanner::against_bursts(std::size_t most_symbols) const {
  if (bursts_.largest() == 0) return against_scattered(losses_.largest(), most_symbols);
  const double steps = std::ceil(kBurstHeadroom * bursts_.largest() / kBurstStep);
  const auto span = static_cast<std::size_t>(
      std::lround(std::min(steps * kBurstStep, kLongestBurst) / frame_seconds_));
  const Fec scattered = against_scattered(losses_.largest(), 0);
  if (span <= scattered.span) return scattered;
  return {.copies = std::min(span, std::max<std::size_t>(scattered.copies, 2)),
          .span = std::min(span, kLongestSpan)};
}

Fec FecPlanner::against_scattered(double loss, std::size_t most_symbols) const {
  const auto cost = [&](const Fec& fec) {
    return fec.overhead() + static_cast<double>(fec.span) * frame_seconds_ / kDelayWorthACopy;
  };
  Fec best;
  while (best.copies < kMostCopies && std::pow(loss, best.copies + 1) > kTolerableLoss) {
    best.span = ++best.copies;
  }
  for (const double seconds : kParitySpans) {
    const auto span = static_cast<std::size_t>(std::lround(seconds / frame_seconds_));
    for (std::size_t symbols = 1; symbols <= most_symbols && symbols * span <= kCodeRows;
         ++symbols) {
      const Fec parity{.parity_symbols = symbols, .span = span};
      if (cost(parity) < cost(best) && loss_after_parity(loss, symbols, span) <= kTolerableLoss) {
        best = parity;
      }
    }
  }
  return best;
}

}  // namespace roomwire
