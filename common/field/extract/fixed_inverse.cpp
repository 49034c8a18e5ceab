#include <fmt/core.h>

#include "dsp/convolver.hpp"
#include "field/design/arrivals.hpp"
#include "field/design/causal_design.hpp"
#include "field/design/filter_cache.hpp"
#include "field/design/pseudo_inverse.hpp"
#include "field/extract/fit_meter.hpp"
#include "field/extract/inverse_filter.hpp"
#include "files/cache.hpp"
#include "files/resources.hpp"

namespace roomwire {
namespace {

/// Raise it when a design changes, so that cached filters are made again.
constexpr std::uint64_t kDesignVersion = 1;

/// One matrix of long filters, designed once.
class FixedInverse : public InverseFilter {
 public:
  FixedInverse(const Scene& scene, const ExtractionSettings& settings,
               const Extractor::Options& options) {
    const FilterMatrix responses = scene.responses();
    std::vector<std::size_t> onsets;
    for (const Signal& response : responses) {
      onsets.push_back(onset_of(response));
      facts.source_gains.push_back(gain_of(response));
    }
    const auto [earliest, latest] = std::ranges::minmax(onsets);
    settle_delay(settings, options.pace.sample_rate, {earliest, latest, latest});
    facts.lead = -static_cast<std::int64_t>(facts.delay);
    filters_.emplace(find_filters(responses, settings, options), options.pace);
    if (!options.measure_fit) return;
    room_.emplace(responses, options.pace);
    rendered_ = Signal(responses.front().channels(), options.pace.block);
    fit_.emplace(rendered_.channels(), facts.delay, options.pace);
  }

  void process(ConstView microphones, std::int64_t /*emitted*/, Trajectory& /*trajectory*/,
               View sources) override {
    filters_->process(microphones, sources);
    if (!fit_) return;
    room_->process(sources, rendered_);
    fit_->add(microphones, microphones, rendered_);
  }

  Extractor::Status status() const override {
    return {.fit_db = fit_ ? fit_->fit_db() : std::nullopt,
            .late_jobs = filters_->late_jobs() + (room_ ? room_->late_jobs() : 0)};
  }

 private:
  FilterMatrix find_filters(const FilterMatrix& responses, const ExtractionSettings& settings,
                            const Extractor::Options& options) {
    const bool causal = settings.method == Method::kCausal;
    const double rate = options.pace.sample_rate;
    const std::size_t microphones = responses.front().channels();
    const std::size_t length = responses.front().frames();
    // A causal inverse rings for longer than the room, but gains little past a second.
    const auto longest = static_cast<std::size_t>(rate);
    const std::size_t taps = filter_taps(
        settings, causal ? std::min(longest, std::max<std::size_t>(2 * length, 4096)) : length);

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
    require_memory(6 * responses.size() * sample_bytes(microphones, length + taps),
                   "the design of the filters", "lower extraction.taps, or shorten the bank");
    filters = causal ? design_causal(responses, {rate, facts.delay, taps, settings.regularisation},
                                     options.progress)
                     : design_pseudo_inverse(responses, {rate, facts.delay, taps, settings.band});
    cache.store(*filters);
    return std::move(*filters);
  }

  std::optional<Convolver> filters_;
  std::optional<Convolver> room_;
  Signal rendered_;
  std::optional<FitMeter> fit_;
};

}  // namespace

std::unique_ptr<InverseFilter> fixed_inverse(const Scene& scene, const ExtractionSettings& settings,
                                             const Extractor::Options& options) {
  return std::make_unique<FixedInverse>(scene, settings, options);
}

}  // namespace roomwire
