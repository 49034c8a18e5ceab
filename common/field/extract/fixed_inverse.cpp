#include "field/extract/fixed_inverse.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "field/design/arrivals.hpp"
#include "field/design/causal_design.hpp"
#include "field/design/filter_cache.hpp"
#include "field/design/pseudo_inverse.hpp"
#include "field/extract/design_cost.hpp"
#include "files/cache.hpp"

namespace roomwire {
namespace {

/// Raise it when a design changes, so that cached filters are made again.
constexpr std::uint64_t kDesignVersion = 1;
/// Learned responses last at least this many seconds, since a real room outlasts a short bank.
constexpr double kShortestLearned = 0.3;

}  // namespace

FixedInverse::FixedInverse(const Scene& scene, const ExtractionSettings& settings,
                           const Extractor::Options& options)
    : shape_{.sample_rate = options.pace.sample_rate,
             .microphones = scene.bank->shape().channels,
             .taps = scene.bank->shape().taps},
      bank_model_{scene.responses()} {
  for (const Source& source : scene.sources) shape_.close.push_back(source.close);
  settle_timing(settings, options.learns);
  facts.summary = "there is no source to extract";
  FilterMatrix filters;
  if (shape_.sources() > 0) {
    filters = extraction_filters(bank_model_.responses, shape_, [&](const FilterMatrix& plant) {
      return find_filters(plant, settings, options.progress);
    });
  }
  if (shape_.close_sources() < shape_.sources()) {
    filters_.emplace(
        SwappingConvolver::Shape{
            .inputs = shape_.inputs(),
            .outputs = shape_.sources(),
            .taps = std::max(longest(filters), options.learns ? shape_.filter_taps : 0),
            .fade = shape_.frames(kResponseFade),
            .slots = options.learns ? 3U : 1U},
        filters, options.pace);
  }
  if (options.learns) bank_model_.filters = std::move(filters);
}

void FixedInverse::settle_timing(const ExtractionSettings& settings, bool learns) {
  std::vector<std::size_t> onsets;
  for (std::size_t source = 0; source < shape_.sources(); ++source) {
    const Signal& response = bank_model_.responses[source];
    facts.source_gains.push_back(shape_.close[source] ? 1 : gain_of(response));
    if (!shape_.close[source]) onsets.push_back(onset_of(response));
  }
  if (!onsets.empty()) {
    const auto [earliest, latest] = std::ranges::minmax(onsets);
    settle_delay(settings, shape_.sample_rate, {earliest, latest, latest});
  }
  facts.lead = -static_cast<std::int64_t>(facts.delay);
  // A close microphone hears its player at once, and the array may be near.
  if (shape_.close_sources() > 0) {
    facts.travel = 0;
  } else {
    facts.lead_in = std::min(common_lead_in(bank_model_.responses), facts.delay);
  }
  shape_.lead_in = facts.lead_in;
  shape_.delay = facts.delay;
  if (learns) shape_.taps = std::max(shape_.taps, shape_.lead_in + shape_.frames(kShortestLearned));
  shape_.filter_taps =
      filter_taps(settings, usual_filter_taps(Method::kCausal, shape_.taps, shape_.sample_rate));
}

FilterMatrix FixedInverse::find_filters(const FilterMatrix& responses,
                                        const ExtractionSettings& settings,
                                        const Progress& progress) {
  const bool causal = settings.method == Method::kCausal;
  const double rate = shape_.sample_rate;
  const std::size_t microphones = responses.front().channels();
  const std::size_t length = responses.front().frames();
  const std::size_t taps = filter_taps(settings, usual_filter_taps(settings.method, length, rate));
  const Band band = settings.band.value_or(Band{});
  Hasher key;
  key.integer(kDesignVersion).integer(causal ? 0 : 1).integer(facts.delay).integer(taps);
  key.number(rate).number(settings.regularisation).number(band.low_hz).number(band.high_hz);
  key.integer(microphones).integer(length);
  for (const Signal& response : responses) key.samples(response.samples());
  const FilterCache cache(settings.cache, key.digest());

  std::optional<FilterMatrix> filters = cache.load(microphones, responses.size(), taps);
  facts.summary = fmt::format("{}, {} x {} filters of {} taps, {}",
                              causal ? "causal" : "pseudo-inverse", microphones, responses.size(),
                              taps, filters ? "from the cache" : "newly designed");
  if (filters) return std::move(*filters);
  filters = causal ? design_causal(responses, {rate, facts.delay, taps, settings.regularisation},
                                   progress)
                   : design_pseudo_inverse(responses, {rate, facts.delay, taps, settings.band});
  cache.store(*filters);
  return std::move(*filters);
}

void FixedInverse::process(ConstView inputs, std::int64_t emitted, Trajectory& /*trajectory*/,
                           View sources) {
  if (!filters_) return copy(inputs.channel_range(shape_.microphones, shape_.sources()), sources);
  // The filters change with the sound that reaches the microphones from the chosen emission on.
  filters_->process(inputs, sources,
                    emitted + static_cast<std::int64_t>(facts.delay - facts.travel));
}

void FixedInverse::stage(const FilterMatrix& filters, std::int64_t emitted) {
  if (filters_) filters_->stage(filters, emitted);
}

Extractor::Status FixedInverse::status() const {
  return {.late_jobs = filters_ ? filters_->late_jobs() : 0};
}

}  // namespace roomwire
