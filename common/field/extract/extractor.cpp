#include "field/extract/extractor.hpp"

#include <spdlog/spdlog.h>

#include <cmath>

#include "dsp/kernels.hpp"
#include "field/extract/design_cost.hpp"
#include "field/extract/fit_meter.hpp"
#include "field/extract/fixed_inverse.hpp"
#include "files/input_error.hpp"
#include "realtime/audio_thread.hpp"

namespace roomwire {
namespace {

/// Remembers the knots that were asked for, so that every stage and both sites use the same ones.
class KnotLog : public Trajectory {
 public:
  KnotLog(const Scene& scene, std::int64_t first_knot, std::size_t length)
      : sources_(scene.sources), next_(first_knot), length_(length) {
    for (const Source& source : sources_)
      places_.resize(places_.size() + length, exact(source.position));
  }

  void extend_to(std::int64_t last_knot, Trajectory& trajectory) {
    for (; next_ <= last_knot; ++next_) {
      for (std::size_t source = 0; source < sources_.size(); ++source) {
        if (!sources_[source].moves) continue;
        const Vec3 wanted = exact(trajectory.at(source, next_));
        place(source, next_) = std::isfinite(length(wanted)) ? wanted : place(source, next_ - 1);
      }
    }
  }

  Vec3 at(std::size_t source, std::int64_t knot) override {
    return place(source, std::clamp(knot, next_ - length_, next_ - 1));
  }

 private:
  /// As the wire carries it.
  static Vec3 exact(Vec3 place) {
    // Without `volatile`, GCC 12's vectoriser drops the round trip.
    const auto rounded = [](double metres) -> double {
      const volatile auto single = static_cast<float>(metres);
      return single;
    };
    return {rounded(place.x), rounded(place.y), rounded(place.z)};
  }
  Vec3& place(std::size_t source, std::int64_t knot) {
    return places_[source * length_ + (knot % length_ + length_) % length_];
  }

  std::vector<Source> sources_;
  std::int64_t next_;
  std::int64_t length_;
  std::vector<Vec3> places_;
};

std::unique_ptr<InverseFilter> choose_inverse(const Scene& scene,
                                              const ExtractionSettings& settings,
                                              const Extractor::Options& options) {
  const Bank::Shape& bank = scene.bank->shape();
  const auto close =
      static_cast<std::size_t>(std::ranges::count(scene.sources, true, &Source::close));
  if (close > 0 && scene.moves()) {
    throw InputError(
        "close microphones need learning, which needs every source to stand; give the sources "
        "that move a close microphone too, or a position in place of their track or sensor");
  }
  if (scene.sources.size() - close > bank.channels) {
    throw InputError(fmt::format(
        "there are {} sources, but {} has only {} microphones; remove sources or add microphones",
        scene.sources.size() - close, bank.name, bank.channels));
  }
  require_affordable_design(scene, settings);
  if (!scene.moves()) return std::make_unique<FixedInverse>(scene, settings, options);
  return settings.method == Method::kCausal ? moving_causal_inverse(scene, settings, options)
                                            : moving_pseudo_inverse(scene, settings, options);
}

}  // namespace

void InverseFilter::settle_delay(const ExtractionSettings& settings, double sample_rate,
                                 Onsets onsets) {
  const auto samples = [&](double ms) -> std::size_t {
    return std::lround(ms * sample_rate / 1000);
  };
  facts.delay = settings.delay_ms ? samples(*settings.delay_ms)
                                  : onsets.latest + samples(settings.lookahead_ms);
  facts.travel = std::min(onsets.earliest, facts.delay);
  facts.lookahead = facts.delay - std::min(onsets.latest, facts.delay);
  if (facts.delay >= onsets.latest) return;
  const std::string fault = fmt::format(
      "extraction.delay_ms is {:g}, but sound takes up to {:.2f} ms to reach a microphone; raise "
      "it, or give extraction.lookahead_ms instead",
      *settings.delay_ms, 1000 * onsets.latest / sample_rate);
  if (facts.delay < onsets.needed) throw InputError(fault);
  spdlog::warn("{}", fault);
}

std::size_t InverseFilter::filter_taps(const ExtractionSettings& settings,
                                       std::size_t usual) const {
  if (settings.taps == 0) return std::max(usual, 2 * facts.delay + 1);
  if (settings.taps > facts.delay) return settings.taps;
  throw InputError(fmt::format(
      "extraction.taps is {}, which does not reach the delay of {} samples; raise it, or remove it",
      settings.taps, facts.delay));
}

struct Extractor::State {
  std::unique_ptr<InverseFilter> inverse;
  Motion motion;
  KnotLog knots;
  Signal silent_block;
  std::size_t array_channels;
  std::int64_t frame = 0;
  FixedInverse* fixed = nullptr;

  /// These two, unless the inverse filter does their work.
  std::optional<Renderer> renderer;
  std::optional<FitMeter> fit;
  Signal rendered;
  bool gives_residual = false;

  ConstView residual() const { return fit ? fit->residual() : inverse->residual(); }

  void render_again(const Scene& scene, const Options& options) {
    InverseFilter::Facts& facts = inverse->facts;
    const std::size_t microphones = scene.bank->shape().channels;
    const bool wanted = options.residual || (options.measure_fit && fixed != nullptr);
    if (wanted && inverse->residual().channels() == 0) {
      const bool learns = options.learns && fixed != nullptr;
      renderer.emplace(scene, Renderer::Options{
                                  .pace = options.pace,
                                  .remove_lead_in = true,
                                  .progress = options.progress,
                                  .lead_in = facts.lead_in,
                                  .staged_taps = learns ? fixed->shape().taps - facts.lead_in : 0});
      facts.lead_in = std::min(renderer->lead_in(), facts.delay);
      fit.emplace(microphones, facts.delay - facts.lead_in, options.pace);
      rendered = Signal(microphones, options.pace.block);
    }
    gives_residual = options.residual;
  }
};

Extractor::Extractor(const Scene& scene, const ExtractionSettings& settings,
                     const Options& options) {
  auto inverse = choose_inverse(scene, settings, options);
  const auto delay = static_cast<std::int64_t>(inverse->facts.delay);
  const auto hop = static_cast<std::int64_t>(scene.motion.hop);
  inverse->facts.lead = std::max(inverse->facts.lead, hop - delay);
  const auto remembered = static_cast<std::int64_t>(options.pace.sample_rate + options.pace.block);
  KnotLog knots(scene, scene.motion.knot_before(-delay),
                (inverse->facts.lead + delay + remembered) / hop + 2);
  state_ = std::make_unique<State>(
      std::move(inverse), scene.motion, std::move(knots),
      Signal(scene.bank->shape().channels + std::ranges::count(scene.sources, true, &Source::close),
             options.pace.block),
      scene.bank->shape().channels);
  state_->fixed = dynamic_cast<FixedInverse*>(state_->inverse.get());
  state_->render_again(scene, options);
  if (options.guard_level && !scene.sources.empty()) {
    state_->inverse->level_guard.emplace(scene, source_gains(), options.pace);
  }
}

Extractor::~Extractor() = default;

std::int64_t Extractor::process(ConstView microphones, View sources, Trajectory& trajectory) {
  const FlushDenormals flush;
  State& state = *state_;
  const std::int64_t emitted = state.frame - static_cast<std::int64_t>(delay());
  state.frame += static_cast<std::int64_t>(microphones.frames());
  state.knots.extend_to(state.motion.knot_before(state.frame + lead()), trajectory);
  // One NaN would stay in a feedback loop for ever.
  if (!std::isfinite(quick_energy(microphones))) microphones = state.silent_block;
  const ConstView array = microphones.channel_range(0, state.array_channels);
  std::optional<LevelGuard>& guard = state.inverse->level_guard;
  if (guard) guard->hear(array);
  state.inverse->process(microphones, emitted, state.knots, sources);
  if (guard && !state.inverse->guards_level()) guard->turn_down(sources);

  if (state.renderer) {
    state.renderer->process(sources, emitted, state.knots, state.rendered);
    state.fit->add(array, array, state.rendered);
  }
  if (guard) {
    guard->compare(state.rendered, state.residual(),
                   state.renderer ? state.renderer->last_swap().number : 0);
  }
  return emitted;
}

ConstView Extractor::residual() const {
  return state_->gives_residual ? state_->residual() : ConstView();
}

const Renderer* Extractor::renderer() const {
  return state_->renderer ? &*state_->renderer : nullptr;
}

const RoomShape& Extractor::shape() const {
  ROOMWIRE_ASSERT(state_->fixed != nullptr);
  return state_->fixed->shape();
}

const RoomModel& Extractor::bank_model() const {
  ROOMWIRE_ASSERT(state_->fixed != nullptr);
  return state_->fixed->bank_model();
}

bool Extractor::can_stage() const {
  return state_->fixed->can_stage() && (!state_->renderer || state_->renderer->can_stage());
}

void Extractor::stage(const RoomModel& model, std::int64_t at) {
  state_->fixed->stage(model.filters, at);
  if (auto& guard = state_->inverse->level_guard) guard->stage(model.responses);
  if (state_->renderer) state_->renderer->stage(without_lead_in(model.responses, lead_in()), at);
}

std::size_t Extractor::lead_in() const {
  return state_->inverse->facts.lead_in;
}

Trajectory& Extractor::used() {
  return state_->knots;
}

std::size_t Extractor::delay() const {
  return state_->inverse->facts.delay;
}

std::size_t Extractor::travel() const {
  return state_->inverse->facts.travel;
}

std::size_t Extractor::lookahead() const {
  return state_->inverse->facts.lookahead;
}

std::int64_t Extractor::lead() const {
  return state_->inverse->facts.lead;
}

const std::vector<float>& Extractor::source_gains() const {
  return state_->inverse->facts.source_gains;
}

const std::string& Extractor::summary() const {
  return state_->inverse->facts.summary;
}

Extractor::Status Extractor::status() const {
  Status status = state_->inverse->status();
  if (state_->renderer) {
    status.fit_db = state_->fit->fit_db();
    status.late_jobs += state_->renderer->late_jobs();
  }
  if (const auto& guard = state_->inverse->level_guard) status.reduction_db = guard->reduction_db();
  return status;
}

}  // namespace roomwire
