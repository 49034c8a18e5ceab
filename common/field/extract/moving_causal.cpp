#include <spdlog/spdlog.h>

#include "dsp/channel_selection.hpp"
#include "field/extract/following_filter.hpp"
#include "field/extract/inverse_filter.hpp"
#include "field/extract/loop_guard.hpp"
#include "field/extract/loop_plan.hpp"
#include "field/extract/microphone_choice.hpp"
#include "field/render/moving_renderer.hpp"

namespace roomwire {
namespace {

/// Keeps the short filters on the sources.
class EarlyInverse {
 public:
  EarlyInverse(const Scene& scene, std::shared_ptr<const MovingBank> bank, const LoopPlan& plan)
      : scene_(scene),
        bank_(std::move(bank)),
        first_tap_(plan.first_tap),
        steps_(plan.budget.steps),
        early_(plan.early_parts(scene.responses())),
        designer_(early_, plan.goal, plan.ringing),
        blends_(scene.sources.size()),
        taps_(bank_->shape().channels, plan.split) {
    designer_.follow(early_, kFirstSteps);
  }

  const FilterMatrix* design_for(std::span<const Vec3> places) {
    ++designs_at_rest_;
    for (std::size_t index = 0; index < places.size(); ++index) {
      Source& source = scene_.sources[index];
      if (!source.moves || places[index] == source.position) continue;
      source.position = places[index];
      blends_[index] = bank_->locate(source, source.position, scene_.motion.blend, blends_[index]);
      bank_->blend_early(blends_[index], taps_);
      copy(taps_.slice(first_tap_, early_[index].frames()), early_[index]);
      designs_at_rest_ = 0;
    }
    return designs_at_rest_ > kDesignsToSettle ? nullptr : &designer_.follow(early_, steps_);
  }

 private:
  static constexpr std::size_t kFirstSteps = 60;
  static constexpr std::size_t kDesignsToSettle = 30;

  Scene scene_;
  std::shared_ptr<const MovingBank> bank_;
  std::size_t first_tap_;
  std::size_t steps_;
  FilterMatrix early_;
  CausalDesigner designer_;
  std::vector<Blend> blends_;
  Signal taps_;
  std::size_t designs_at_rest_ = 0;
};

/// The encoder contains the renderer. No filter for where the sources are now can cancel the
/// reverberation that they made elsewhere, so that is rendered from the extracted sources and
/// subtracted from the microphones, and only the early part is inverted.
class MovingCausal : public InverseFilter {
 public:
  /// The scene and the survey hold only the `chosen` microphones.
  MovingCausal(const Scene& scene, BankSurvey survey, std::vector<std::size_t> chosen,
               bool all_chosen, const ExtractionSettings& settings,
               const Extractor::Options& options)
      : chosen_(std::move(chosen)),
        all_chosen_(all_chosen),
        microphones_(chosen_.size(), options.pace.block),
        remainder_(microphones_),
        early_(microphones_),
        late_(microphones_) {
    const Pace& pace = options.pace;
    settle_delay(settings, pace.sample_rate, {survey.earliest_onset, survey.latest_onset});
    facts.lead_in = std::min(survey.lead_in, facts.delay);
    facts.source_gains.assign(scene.sources.size(), survey.gain);
    const LoopPlan plan = plan_loop(scene, survey, facts.delay, settings.regularisation, pace);

    // Fed with the sources of one block, the late part gives the reverberation of the next.
    const MovingBank::Split split{plan.split, plan.split - facts.delay - pace.block};
    const auto bank = std::make_shared<const MovingBank>(
        scene.bank, std::move(survey), split, scene.sources.size(), pace, options.progress);
    renderer_.emplace(scene, bank, facts.lead_in, pace);
    inverse_.emplace(scene, bank, plan);
    filter_.emplace(
        scene, FollowingFilter::Plan{plan.goal.taps, facts.delay, plan.budget.stride},
        [this](std::span<const Vec3> places) { return inverse_->design_for(places); }, pace);
    facts.lead = filter_->lead();
    if (settings.feedback == Feedback::kAuto) {
      if (plan.stable()) {
        guard_.emplace(pace);
      } else {
        spdlog::warn(
            "the room is too live for sources that move, so all will be rough; bring the "
            "microphones nearer, damp the room, or let every source stand still");
      }
    }
    if (options.measure_fit || options.residual) {
      fit_.emplace(remainder_.channels(), facts.delay - facts.lead_in, pace);
    }

    facts.summary = fmt::format(
        "causal, {} x {} filters of {} taps, designed {:.0f} times a second in {} steps; the loop "
        "is {} (gain {:.2f})",
        remainder_.channels(), scene.sources.size(), plan.goal.taps,
        pace.sample_rate / (plan.budget.stride * scene.motion.hop), plan.budget.steps,
        guard_ ? "closed" : "open", plan.loop_gain);
    if (plan.goal.regularisation != settings.regularisation) {
      facts.summary +=
          fmt::format(", for which the regularisation is raised to {:g}", plan.goal.regularisation);
    }
  }

  void process(ConstView microphones, std::int64_t emitted, Trajectory& trajectory,
               View sources) override {
    select_channels(microphones, chosen_, microphones_);
    if (guard_) guard_->subtract(microphones_, late_, remainder_);
    filter_->process(guard_ ? remainder_ : microphones_, emitted, trajectory, sources);
    if (level_guard) level_guard->turn_down(sources);

    copy(microphones_, remainder_);
    add(late_, remainder_, -1);
    silence(early_);
    silence(late_);
    renderer_->process(sources, emitted, trajectory, early_, late_);
    if (fit_) fit_->add(microphones_, remainder_, early_);
  }

  Extractor::Status status() const override {
    return {.fit_db = fit_ ? fit_->fit_db() : std::nullopt,
            .guard_open = guard_ && guard_->open(),
            .guard_trips = guard_ ? guard_->trips() : 0,
            .late_jobs = renderer_->late_jobs() + filter_->late_jobs()};
  }

  bool guards_level() const override { return true; }

  ConstView residual() const override {
    return fit_ && all_chosen_ ? fit_->residual() : ConstView();
  }

 private:
  std::vector<std::size_t> chosen_;
  bool all_chosen_;
  Signal microphones_;
  Signal remainder_;
  Signal early_;
  Signal late_;
  std::optional<MovingRenderer> renderer_;
  std::optional<EarlyInverse> inverse_;
  std::optional<FollowingFilter> filter_;
  std::optional<LoopGuard> guard_;
  std::optional<FitMeter> fit_;
};

}  // namespace

std::unique_ptr<InverseFilter> moving_causal_inverse(const Scene& scene,
                                                     const ExtractionSettings& settings,
                                                     const Extractor::Options& options) {
  MovingBank::require_room_for(scene.bank->shape());
  const BankSurvey survey = survey_bank(*scene.bank, options.progress);
  const std::vector<std::size_t> chosen = choose_microphones(survey, scene.sources.size());
  return std::make_unique<MovingCausal>(
      Scene{with_channels(scene.bank, chosen), scene.sources, scene.motion},
      with_channels(survey, chosen), chosen, chosen.size() == scene.bank->shape().channels,
      settings, options);
}

}  // namespace roomwire
