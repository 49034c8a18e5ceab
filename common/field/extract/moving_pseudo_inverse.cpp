#include <fmt/core.h>

#include "field/design/arrivals.hpp"
#include "field/design/pseudo_inverse.hpp"
#include "field/extract/following_filter.hpp"
#include "field/extract/inverse_filter.hpp"
#include "files/resources.hpp"
#include "room/position_index.hpp"

namespace roomwire {
namespace {

/// The moving-source paper's method: at each knot, the whole pseudo-inverse of the nearest bank
/// positions. One source has a table of them. Several are designed as they go, which is too slow
/// to follow them live.
class MovingPseudoInverse : public InverseFilter {
 public:
  MovingPseudoInverse(const Scene& scene, const ExtractionSettings& settings,
                      const Extractor::Options& options)
      : bank_(scene.bank), motion_(scene.motion), index_(bank_->shape().positions) {
    const BankSurvey survey = survey_bank(*bank_, options.progress);
    settle_delay(settings, options.pace.sample_rate, {survey.earliest_onset, survey.latest_onset});
    goal_ = {options.pace.sample_rate, facts.delay, filter_taps(settings, bank_->shape().taps),
             settings.band};
    facts.source_gains.assign(scene.sources.size(), survey.gain);
    facts.summary =
        fmt::format("pseudo-inverse, {} x {} filters of {} taps that follow the sources",
                    bank_->shape().channels, scene.sources.size(), goal_.taps);
    if (scene.sources.size() == 1) {
      tabulate(options);
      position_ = index_.nearest(scene.sources.front().position);
      facts.lead = -static_cast<std::int64_t>(facts.delay);
      return;
    }
    Pace pace = options.pace;
    pace.priority = 0;  // A worker that never catches up must not starve the machine.
    following_.emplace(
        scene, FollowingFilter::Plan{goal_.taps, facts.delay},
        [this](std::span<const Vec3> places) { return design_for(places); }, pace);
    facts.lead = following_->lead();
  }

  void process(ConstView microphones, std::int64_t emitted, Trajectory& trajectory,
               View sources) override {
    if (following_) return following_->process(microphones, emitted, trajectory, sources);
    switch_->push(microphones);
    const auto nearest = [&](std::int64_t knot) {
      if (knot > knot_) {
        knot_ = knot;
        position_before_ =
            std::exchange(position_, index_.nearest(trajectory.at(0, knot), position_));
      }
      return knot == knot_ ? position_ : position_before_;
    };
    fade_between_matrices(*switch_, motion_, emitted, nearest, sources);
  }

  Extractor::Status status() const override {
    return {.late_jobs = following_ ? following_->late_jobs() : 0};
  }

 private:
  void tabulate(const Extractor::Options& options) {
    const Bank::Shape& bank = bank_->shape();
    const FilterSet::Shape shape{uniform_partitions(goal_.taps, options.pace.block),
                                 bank.positions.size() * bank.channels, 1,
                                 FilterSet::Precision::kCompact};
    require_memory(shape.bytes(), "the table of inverse filters",
                   "lower extraction.taps, or give the bank fewer positions");
    table_.emplace(shape);
    const auto invert = [&](std::size_t position) {
      const FilterMatrix filters = design_pseudo_inverse({bank_->response(position)}, goal_);
      for (std::size_t microphone = 0; microphone < bank.channels; ++microphone) {
        table_->set(position * bank.channels + microphone, filters[microphone]);
      }
    };
    parallel_for(bank.positions.size(), invert, options.progress, "designing filters");
    switch_.emplace(*table_, bank.channels);
  }

  const FilterMatrix* design_for(std::span<const Vec3> places) {
    std::vector<std::size_t> positions;
    for (const Vec3 place : places) {
      positions.push_back(designed_for_.empty()
                              ? index_.nearest(place)
                              : index_.nearest(place, designed_for_[positions.size()]));
    }
    if (positions == std::exchange(designed_for_, positions)) return nullptr;
    FilterMatrix responses;
    for (const std::size_t position : positions) responses.push_back(bank_->response(position));
    designed_ = design_pseudo_inverse(responses, goal_);
    return &designed_;
  }

  std::shared_ptr<const Bank> bank_;
  Motion motion_;
  PositionIndex index_;
  PseudoInverseGoal goal_;

  // For one source.
  std::optional<FilterSet> table_;
  std::optional<FilterSwitch> switch_;
  std::int64_t knot_ = std::numeric_limits<std::int64_t>::min();
  std::size_t position_ = 0;
  std::size_t position_before_ = 0;

  // For several.
  std::vector<std::size_t> designed_for_;
  FilterMatrix designed_;
  std::optional<FollowingFilter> following_;
};

}  // namespace

std::unique_ptr<InverseFilter> moving_pseudo_inverse(const Scene& scene,
                                                     const ExtractionSettings& settings,
                                                     const Extractor::Options& options) {
  return std::make_unique<MovingPseudoInverse>(scene, settings, options);
}

}  // namespace roomwire
