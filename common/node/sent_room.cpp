#include "node/sent_room.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>

#include "config/scene_loader.hpp"
#include "field/learn/response_codec.hpp"
#include "node/strip_defaults.hpp"
#include "stream/wire/responses.hpp"

namespace roomwire {

static_assert(kMostCodedBytes <= kLargestResponses);

namespace {

/// Whether the responses are fixed, and few enough to travel.
bool sends_responses(const Scene& scene) {
  const Bank::Shape& bank = scene.bank->shape();
  return !scene.moves() && !scene.sources.empty() &&
         scene.sources.size() * bank.channels * bank.taps <= kMostResponseSamples / 2;
}

std::unique_ptr<RoomLearning> make_learning(const Scene& scene, const Settings& settings,
                                            Extractor& extractor,
                                            const SentRoom::Options& options) {
  if (sends_responses(scene)) {
    return std::make_unique<RoomLearning>(extractor, settings.learning, options.pace.block,
                                          options.store);
  }
  if (settings.learning.enabled && !scene.sources.empty()) {
    spdlog::info("the bank is used as it is, since {}",
                 scene.moves() ? "a source moves" : "its responses are too large to learn or send");
  }
  return nullptr;
}

}  // namespace

SentRoom::SentRoom(const Scene& scene, const Settings& settings, const Options& options)
    : extractor_(scene, settings.extraction,
                 {.pace = options.pace,
                  .measure_fit = true,
                  .progress = options.progress,
                  .residual = settings.ambience.enabled,
                  .learns = settings.learning.enabled && sends_responses(scene),
                  .guard_level = true}),
      learning_(make_learning(scene, settings, extractor_, options)),
      description_(describe(scene, settings, options)),
      master_mute_(options.gains.master_mute, options.pace.sample_rate),
      muted_inputs_(
          description_.microphones + std::ranges::count(scene.sources, true, &Source::close),
          options.pace.block),
      dry_(scene.sources.size(), options.pace.block),
      residual_(settings.ambience.enabled ? description_.microphones : 0, options.pace.block),
      sources_(dry_),
      fader_(options.gains.sources, options.pace.sample_rate),
      ambience_(settings.ambience.enabled ? 2 * description_.microphones : 0, options.pace.block),
      ambience_fader_(std::vector(ambience_.channels(), options.gains.ambience),
                      options.pace.sample_rate) {
  if (scene.sources.empty() && !settings.ambience.enabled) {
    settings.origins.fail("ambience.enabled",
                          "with no sources and no ambience there is nothing to send; list "
                          "'sources', or leave the ambience on");
  }
  set_gains(options.gains);
}

StreamDescription SentRoom::describe(const Scene& scene, const Settings& settings,
                                     const Options& options) const {
  const Bank::Shape& bank = scene.bank->shape();
  const double rate = options.pace.sample_rate;
  const auto latency = static_cast<double>(extractor_.delay() - extractor_.travel());
  // No bank holds a close microphone's responses, so every decoder must ask for them.
  const bool banked = std::ranges::none_of(scene.sources, &Source::close);
  return {.bank_fingerprint = banked ? scene.bank->fingerprint(options.progress) : 0,
          .sample_rate = rate,
          .sources = scene.sources,
          .motion = scene.motion,
          .gains = extractor_.source_gains(),
          .block = options.pace.block,
          .extraction_ms = 1000 * latency / rate,
          .microphones = bank.channels,
          .microphone_places = bank.microphones,
          .lead_in = extractor_.lead_in(),
          .response_taps = learning_ ? extractor_.shape().taps - extractor_.lead_in() : 0,
          .bank_cleaning = bank_cleaning(settings.bank),
          .ambience = settings.ambience.enabled,
          .lookahead = extractor_.lookahead(),
          .microphones_ahead = extractor_.delay() - extractor_.lead_in()};
}

std::int64_t SentRoom::process(ConstView inputs, Trajectory& trajectory) {
  master_mute_.advance(inputs.frames());
  // Also on the way in, or the filters would still ring with a private word at the release.
  if (!master_mute_.open()) {
    copy(inputs, muted_inputs_);
    master_mute_.apply(muted_inputs_);
    inputs = muted_inputs_;
  }
  const std::int64_t emitted = extractor_.process(inputs, dry_, trajectory);
  if (learning_) {
    learning_->hold(learning_held_ || !master_mute_.open());
    learning_->hear(inputs);
  }
  master_mute_.apply(dry_);
  copy(dry_, sources_);
  fader_.process(sources_);
  if (const std::size_t half = ambience_.channels() / 2; half > 0) {
    copy(inputs.channel_range(0, half), ambience_.view().channel_range(0, half));
    copy(extractor_.residual(), ambience_.view().channel_range(half, half));
    master_mute_.apply(ambience_);
    copy(ambience_.view().channel_range(half, half), residual_);
    ambience_fader_.process(ambience_);
  }
  return emitted;
}

SentBlock SentRoom::block() const {
  const std::size_t half = ambience_.channels() / 2;
  return {.sources = sources_,
          .microphones = ambience_.view().channel_range(0, half),
          .residual = ambience_.view().channel_range(half, half),
          .sources_required = faded_};
}

void SentRoom::set_gains(const GroupGains& gains) {
  master_mute_.set(gains.master_mute);
  faded_ = changes_balance(gains);
  fader_.set(gains.sources);
  ambience_fader_.set(std::vector(ambience_.channels(), gains.ambience));
}

StripGroup sent_strips(const Settings& settings, const std::vector<Source>& sources) {
  StripGroup group{
      .side = StripGroup::Side::kSend,
      .room = settings.file.stem(),
      .sources = source_strips(sources, settings.sources, &SourceSettings::send_gain_db)};
  if (settings.ambience.enabled) {
    group.ambience = {settings.ambience.send_gain_db, settings.ambience.mute};
  }
  return group;
}

}  // namespace roomwire
