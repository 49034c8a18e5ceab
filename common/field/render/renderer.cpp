#include "field/render/renderer.hpp"

#include <mutex>

#include "field/render/moving_renderer.hpp"
#include "realtime/audio_thread.hpp"

namespace roomwire {
namespace {

/// A decoder builds a new Renderer for a changed stream while the old one plays, and there may
/// not be room for a large bank twice.
std::shared_ptr<const MovingBank> shared_moving_bank(const Scene& scene,
                                                     const Renderer::Options& options) {
  struct Loaded {
    const Bank* bank;
    std::tuple<std::size_t, std::size_t, bool> use;
    std::weak_ptr<const MovingBank> moving;
  };
  static std::mutex mutex;
  static std::vector<Loaded> loaded;
  const std::scoped_lock lock(mutex);
  std::erase_if(loaded, [](const Loaded& each) { return each.moving.expired(); });
  const std::size_t block = options.pace.block;
  const std::tuple use{block, options.pace.burst, options.remove_lead_in};
  for (const Loaded& each : loaded) {
    auto moving = each.moving.lock();
    if (moving && each.bank == scene.bank.get() && each.use == use) return moving;
  }

  MovingBank::require_room_for(scene.bank->shape());
  BankSurvey survey = survey_bank(*scene.bank, options.progress);
  const std::size_t first_tap = options.remove_lead_in ? survey.lead_in : 0;
  const std::size_t early =
      (MovingBank::split_after_direct_sounds(survey) - first_tap) / block * block + block;
  auto moving = std::make_shared<const MovingBank>(
      scene.bank, std::move(survey), MovingBank::Split{first_tap + early, early},
      scene.sources.size(), options.pace, options.progress);
  loaded.push_back({scene.bank.get(), use, moving});
  return moving;
}

}  // namespace

struct Renderer::State {
  std::size_t channels = 0;
  std::size_t lead_in = 0;
  std::size_t onset = 0;
  std::size_t taps = 0;
  /// With moving sources, this gives the microphones and `fixed` is the playback matrix, if any.
  /// Otherwise `fixed` is the responses with that matrix folded in.
  std::optional<MovingRenderer> moving;
  std::optional<Convolver> fixed;
  Signal microphones;

  void prepare_fixed(const Scene& scene, const Options& options) {
    FilterMatrix responses = scene.responses();
    const auto least = [&](auto measure) {
      return measure(*std::ranges::min_element(responses, {}, measure));
    };
    onset = least(onset_of);
    if (options.remove_lead_in) lead_in = least(lead_in_of);
    for (Signal& response : responses) {
      const ConstView kept = response.slice(lead_in, response.frames() - lead_in);
      response = options.playback.empty() ? resized(kept, kept.frames())
                                          : convolve(kept, options.playback);
    }
    fixed.emplace(responses, options.pace);
  }

  void prepare_moving(const Scene& scene, const Options& options) {
    auto bank = shared_moving_bank(scene, options);
    onset = bank->survey().earliest_onset;
    if (options.remove_lead_in) lead_in = bank->survey().lead_in;
    moving.emplace(scene, bank, lead_in, options.pace);
    if (options.playback.empty()) return;
    microphones = Signal(bank->shape().channels, options.pace.block);
    fixed.emplace(options.playback, options.pace);
  }
};

Renderer::Renderer(const Scene& scene, const Options& options) : state_(std::make_unique<State>()) {
  const FilterMatrix& playback = options.playback;
  state_->channels = playback.empty() ? scene.bank->shape().channels : playback.front().channels();
  state_->taps = scene.bank->shape().taps + (playback.empty() ? 0 : longest(playback) - 1);
  scene.moves() ? state_->prepare_moving(scene, options) : state_->prepare_fixed(scene, options);
}

Renderer::~Renderer() = default;

void Renderer::process(ConstView sources, std::int64_t emitted, Trajectory& trajectory,
                       View feeds) {
  const FlushDenormals flush;
  State& state = *state_;
  if (!state.moving) return state.fixed->process(sources, feeds);
  const View microphones = state.fixed ? state.microphones.view() : feeds;
  silence(microphones);
  state.moving->process(sources, emitted, trajectory, microphones, microphones);
  if (state.fixed) state.fixed->process(microphones, feeds);
}

std::size_t Renderer::channels() const {
  return state_->channels;
}

std::size_t Renderer::lead_in() const {
  return state_->lead_in;
}

std::size_t Renderer::travel() const {
  return state_->onset - std::min(state_->onset, state_->lead_in);
}

std::size_t Renderer::ring_out() const {
  return state_->taps - 1 - state_->lead_in;
}

std::uint64_t Renderer::late_jobs() const {
  return (state_->moving ? state_->moving->late_jobs() : 0) +
         (state_->fixed ? state_->fixed->late_jobs() : 0);
}

}  // namespace roomwire
