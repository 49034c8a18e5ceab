#include "stream/send/fec_planner.hpp"

#include <array>
#include <cmath>
#include <map>
#include <numeric>

#include "stream/wire/format.hpp"

namespace roomwire {
namespace {

constexpr double kWorstLossMemory = 10;
constexpr double kSpanMemory = 20;
/// The squared audible error of concealment, for each share of frames that is lost, and an error
/// that is not heard.
constexpr double kErrorOfLoss = 80;
constexpr double kUnheardError = 0.06;
/// Another plan must leave this share of the error of the one in use.
constexpr double kClearlyBetter = 0.9;
/// What a link is taken to lose until it is known.
constexpr double kPresumedLoss = 0.002;
constexpr double kPresumedLossUnheard = 0.01;
/// The share of bursts that outlast a copy's span, or take the copy too.
constexpr double kUnbridged = 0.15;
constexpr std::size_t kMostCopies = 5;
/// Reports must say for this long that nothing is lost, before the last copy is dropped.
constexpr double kProbation = 1;
/// The next burst may well be longer than the longest so far.
constexpr double kBurstHeadroom = 1.5;
constexpr double kBurstStep = 0.015;
/// A wait of this many seconds is taken to be as bad as twice the squared error.
constexpr double kDelayWorthDoubling = 0.05;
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

Fec FecPlanner::plan(double now, const Terms& terms) {
  if (fixed_copies_) return {.copies = *fixed_copies_, .span = *fixed_copies_};
  losses_.forget(now);
  bursts_.forget(now);
  // On probation there is no span, so that decoders do not deepen their buffers for a copy that
  // will soon be dropped.
  if (losses_.count() == 0) {
    return guess(terms.expects_reports && now - started_at_ < kProbation ? 0 : 1, terms);
  }
  Fec fec = losses_.largest() > 0 ? best_of(candidates(terms.most_symbols), terms) : Fec();
  if (fec.span == 0) {
    span_ = 0;
    return now - *first_report_ < kProbation ? guess(0, terms) : chosen_ = fec;
  }
  // While the loss goes on the span shrinks only slowly, which keeps the decoders' delay steady.
  if (fec.span >= span_ || now - span_needed_at_ > kSpanMemory) {
    span_ = fec.span;
    span_needed_at_ = now;
  }
  fec.span = span_;
  return fec;
}

Fec FecPlanner::guess(std::size_t span, const Terms& terms) {
  const double loss = span == 0 ? kPresumedLoss : kPresumedLossUnheard;
  return best_of({{{}, loss}, {{.copies = 1, .span = span}, loss * loss}}, terms);
}

std::vector<FecPlanner::Candidate> FecPlanner::candidates(std::size_t most_symbols) const {
  const double loss = losses_.largest();
  std::vector<Candidate> found{{{}, loss}};
  const double steps = std::ceil(kBurstHeadroom * bursts_.largest() / kBurstStep);
  const auto bridge = std::min(
      kLongestSpan, static_cast<std::size_t>(
                        std::lround(std::min(steps * kBurstStep, kLongestBurst) / frame_seconds_)));
  for (std::size_t copies = 1; copies <= kMostCopies; ++copies) {
    const double again = bridge > 0 ? std::max(loss, kUnbridged) : loss;
    found.push_back(
        {{.copies = copies, .span = std::max(copies, bridge)}, loss * std::pow(again, copies)});
  }
  // Parity that is short enough to wait for does not outlast a burst.
  if (bridge > 0) return found;
  for (const double seconds : kParitySpans) {
    const auto span = static_cast<std::size_t>(std::lround(seconds / frame_seconds_));
    for (std::size_t symbols = 1;
         span > 1 && symbols <= most_symbols && symbols * span <= kCodeRows; ++symbols) {
      found.push_back(
          {{.parity_symbols = symbols, .span = span}, loss_after_parity(loss, symbols, span)});
    }
  }
  return found;
}

Fec FecPlanner::best_of(const std::vector<Candidate>& candidates, const Terms& terms) {
  std::map<double, double> coding_errors;
  const auto badness = [&](const Candidate& candidate) {
    const auto& [fec, loss] = candidate;
    const auto [coding, unknown] = coding_errors.try_emplace(fec.overhead());
    if (unknown) coding->second = terms.coding_error(fec);
    const double wait = static_cast<double>(fec.span) * frame_seconds_;
    // The bits are not free even where the budget has them.
    return (kUnheardError * (1 + fec.overhead()) + coding->second + kErrorOfLoss * loss) *
           (1 + wait / kDelayWorthDoubling) * (fec == chosen_ ? kClearlyBetter : 1);
  };
  return chosen_ = std::ranges::min(candidates, {}, badness).fec;
}

}  // namespace roomwire
