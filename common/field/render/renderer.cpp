#include "field/render/renderer.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>

#include "dsp/block_convolution.hpp"
#include "dsp/kernels.hpp"
#include "dsp/swapping_convolver.hpp"
#include "field/render/moving_renderer.hpp"
#include "realtime/audio_thread.hpp"

namespace roomwire {
namespace {

/// A recorder asks for responses some seconds after they began to play.
constexpr std::size_t kRememberedSwaps = 4;

std::shared_ptr<const MovingBank> load_moving_bank(const Scene& scene,
                                                   const Renderer::Options& options) {
  MovingBank::require_room_for(scene.bank->shape());
  BankSurvey survey = survey_bank(*scene.bank, options.progress);
  const std::size_t block = options.pace.block;
  const std::size_t first_tap = options.remove_lead_in ? survey.lead_in : 0;
  const std::size_t early =
      (MovingBank::split_after_direct_sounds(survey) - first_tap) / block * block + block;
  return std::make_shared<const MovingBank>(scene.bank, std::move(survey),
                                            MovingBank::Split{first_tap + early, early},
                                            scene.sources.size(), options.pace, options.progress);
}

/// The least `measure` of the responses that are not silent, or 0.
std::size_t least(const FilterMatrix& responses, std::size_t (*measure)(ConstView)) {
  std::optional<std::size_t> found;
  for (const Signal& response : responses) {
    if (peak_of(response) > 0) found = std::min(measure(response), found.value_or(SIZE_MAX));
  }
  return found.value_or(0);
}

}  // namespace

struct Renderer::State {
  State(std::size_t microphones, const Options& options)
      : channels(options.playback.empty() ? microphones : options.playback.front().channels()),
        playback_taps(options.playback.empty() ? 1 : longest(options.playback)),
        field(microphones, options.pace.block),
        played_field(channels, options.pace.block) {}

  /// `first` has no lead-in, and may be empty.
  void prepare_standing(std::size_t sources, FilterMatrix first, const Options& options) {
    if (!options.playback.empty()) {
      folding.emplace(options.playback);
      if (options.ambience) playback.emplace(options.playback, options.pace);
    }
    if (sources == 0) return;
    taps = std::max({first.empty() ? 0 : longest(first), options.staged_taps, std::size_t{1}});
    standing.emplace(
        SwappingConvolver::Shape{
            .inputs = sources,
            .outputs = channels,
            .taps = taps + playback_taps - 1,
            .fade = static_cast<std::size_t>(std::lround(kResponseFade * options.pace.sample_rate)),
            .slots = options.staged_taps > 0 ? 3U : 1U},
        folded(first), options.pace);
    if (!first.empty()) remember(0, std::move(first));
  }

  void prepare_moving(const Scene& scene, const Options& options) {
    if (options.sibling != nullptr) moving_bank = options.sibling->state_->moving_bank;
    if (!moving_bank) moving_bank = load_moving_bank(scene, options);
    if (options.remove_lead_in) lead_in = moving_bank->survey().lead_in;
    travel = moving_bank->survey().earliest_onset -
             std::min(moving_bank->survey().earliest_onset, lead_in);
    taps = scene.bank->shape().taps - lead_in;
    moving.emplace(scene, moving_bank, lead_in, options.pace);
    if (!options.playback.empty()) playback.emplace(options.playback, options.pace);
  }

  /// From the sources straight to the feeds, which are often fewer than the microphones.
  FilterMatrix folded(FilterMatrix responses) const {
    for (Signal& response : responses) {
      if (!folding) break;
      Signal feeds(channels, response.frames() + playback_taps - 1);
      folding->add_to(response, feeds);
      response = std::move(feeds);
    }
    return responses;
  }

  void remember(std::uint64_t swap, FilterMatrix responses) {
    travel = least(responses, onset_of);
    const std::scoped_lock lock(mutex);
    remembered[swap] = std::make_shared<const FilterMatrix>(std::move(responses));
    if (remembered.size() > kRememberedSwaps) remembered.erase(remembered.begin());
  }

  std::size_t channels;
  std::size_t playback_taps;
  std::size_t lead_in = 0;
  std::size_t taps = 1;
  std::atomic<std::size_t> travel{0};

  std::optional<BlockConvolution> folding;
  std::optional<SwappingConvolver> standing;
  std::uint64_t staged = 0;

  /// Moving sources and the ambience meet at the microphones, and go through `playback` together.
  std::shared_ptr<const MovingBank> moving_bank;
  std::optional<MovingRenderer> moving;
  std::optional<Convolver> playback;
  Signal field;
  Signal played_field;

  mutable std::mutex mutex;
  std::map<std::uint64_t, std::shared_ptr<const FilterMatrix>> remembered;
};

Renderer::Renderer(const Scene& scene, const Options& options)
    : state_(std::make_unique<State>(scene.bank->shape().channels, options)) {
  if (scene.moves()) {
    state_->prepare_moving(scene, options);
    return;
  }
  const FilterMatrix responses = scene.responses();
  if (options.remove_lead_in) state_->lead_in = options.lead_in.value_or(common_lead_in(responses));
  state_->prepare_standing(responses.size(), without_lead_in(responses, state_->lead_in), options);
}

Renderer::Renderer(std::size_t sources, std::size_t microphones, const Options& options,
                   FilterMatrix first)
    : state_(std::make_unique<State>(microphones, options)) {
  state_->lead_in = options.lead_in.value_or(0);
  state_->prepare_standing(sources, std::move(first), options);
}

Renderer::~Renderer() = default;

void Renderer::process(ConstView sources, std::int64_t emitted, Trajectory& trajectory, View feeds,
                       ConstView ambience) {
  const FlushDenormals flush;
  State& state = *state_;
  state.standing ? state.standing->process(sources, feeds, emitted) : silence(feeds);

  const View field = state.playback ? state.field.view() : feeds;
  if (state.playback) silence(field);
  if (state.moving) state.moving->process(sources, emitted, trajectory, field, field);
  add(ambience, field);
  if (!state.playback) return;
  state.playback->process(field, state.played_field);
  add(state.played_field, feeds);
}

bool Renderer::stage(FilterMatrix responses, std::int64_t at) {
  if (!can_stage()) return false;
  const FilterMatrix folded = state_->folded(responses);
  state_->remember(++state_->staged, std::move(responses));
  return state_->standing->stage(folded, at);
}

bool Renderer::can_stage() const {
  return state_->standing && state_->standing->can_stage();
}

Renderer::Swap Renderer::last_swap() const {
  if (!state_->standing) return {};
  return {state_->standing->swaps(), state_->standing->swapped_at()};
}

std::shared_ptr<const FilterMatrix> Renderer::responses(std::uint64_t swap) const {
  const std::scoped_lock lock(state_->mutex);
  const auto found = state_->remembered.find(swap);
  return found == state_->remembered.end() ? nullptr : found->second;
}

std::size_t Renderer::channels() const {
  return state_->channels;
}

std::size_t Renderer::lead_in() const {
  return state_->lead_in;
}

std::size_t Renderer::travel() const {
  return state_->travel;
}

std::size_t Renderer::ring_out() const {
  return state_->taps + state_->playback_taps - 2;
}

std::uint64_t Renderer::late_jobs() const {
  return (state_->moving ? state_->moving->late_jobs() : 0) +
         (state_->standing ? state_->standing->late_jobs() : 0) +
         (state_->playback ? state_->playback->late_jobs() : 0);
}

std::size_t common_lead_in(const FilterMatrix& responses) {
  return least(responses, lead_in_of);
}

FilterMatrix without_lead_in(const FilterMatrix& responses, std::size_t lead_in) {
  FilterMatrix cut;
  for (const Signal& response : responses) {
    const std::size_t kept = response.frames() - std::min(lead_in, response.frames());
    cut.push_back(
        resized(response.slice(response.frames() - kept, kept), std::max<std::size_t>(kept, 1)));
  }
  return cut;
}

FilterMatrix with_lead_in(const FilterMatrix& responses, std::size_t lead_in) {
  FilterMatrix whole;
  for (const Signal& response : responses) {
    copy(response, whole.emplace_back(response.channels(), lead_in + response.frames())
                       .slice(lead_in, response.frames()));
  }
  return whole;
}

}  // namespace roomwire
