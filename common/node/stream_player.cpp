#include "node/stream_player.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "field/learn/response_codec.hpp"
#include "files/input_error.hpp"
#include "files/resources.hpp"
#include "node/strip_defaults.hpp"

namespace roomwire {
namespace {

std::vector<std::optional<std::size_t>> match_stems(const std::vector<std::string>& names,
                                                    const std::vector<Source>& sources) {
  std::vector<std::optional<std::size_t>> matches(names.size());
  for (std::size_t stem = 0; stem < names.size(); ++stem) {
    const auto named = std::ranges::find(sources, names[stem], &Source::name);
    if (named != sources.end()) {
      matches[stem] = named - sources.begin();
    } else if (stem < sources.size() && std::ranges::count(names, sources[stem].name) == 0) {
      matches[stem] = stem;
    }
  }
  return matches;
}

}  // namespace

StreamPlayer::StreamPlayer(StreamDescription stream, std::unique_ptr<Renderer> renderer,
                           const GroupGains& gains, PlayerOutputs outputs)
    : stream_(std::move(stream)),
      renderer_(std::move(renderer)),
      responses_(stream_, *renderer_),
      outputs_(std::move(outputs)),
      stem_sources_(match_stems(outputs_.stem_names, stream_.sources)),
      master_mute_(gains.master_mute, stream_.sample_rate),
      dry_sources_(stream_.sources.size(), outputs_.feeds.frames()),
      dry_ambience_(stream_.ambience ? stream_.microphones : 0, dry_sources_.frames()),
      sources_(dry_sources_),
      ambience_(dry_ambience_),
      fader_(gains.sources, stream_.sample_rate),
      ambience_fader_(std::vector(ambience_.channels(), gains.ambience), stream_.sample_rate),
      talkback_fader_({gains.room}, stream_.sample_rate),
      meters_(stream_, sources_.frames()),
      faded_(changes_balance(gains)) {}

void StreamPlayer::play(const PlayedBlock& block, std::int64_t emitted, Trajectory& trajectory) {
  emitted_ = emitted;
  master_mute_.advance(sources_.frames());
  copy(block.sources, dry_sources_);
  copy(block.ambience, dry_ambience_);
  master_mute_.apply(dry_sources_);
  master_mute_.apply(dry_ambience_);
  copy(dry_sources_, sources_);
  fader_.process(sources_);
  copy(dry_ambience_, ambience_);
  ambience_fader_.process(ambience_);
  meters_.add(sources_, ambience_, emitted, trajectory);
  withhold(block.withheld, sources_);
  renderer_->process(sources_, emitted, trajectory, outputs_.feeds, ambience_);
  master_mute_.apply(outputs_.feeds);
  deck_.add(dry_sources_, dry_ambience_, emitted, trajectory, block.withheld);

  silence(outputs_.stems);
  for (std::size_t stem = 0; stem < stem_sources_.size(); ++stem) {
    if (!stem_sources_[stem]) continue;
    std::ranges::copy(dry_sources_[*stem_sources_[stem]], outputs_.stems[stem].begin());
  }
  if (outputs_.talkback.channels() == 0) return;
  silence(outputs_.talkback);
  copy(block.talkback, outputs_.talkback);
  talkback_fader_.process(outputs_.talkback);
  master_mute_.apply(outputs_.talkback);
}

bool StreamPlayer::take_responses(ResponseId id, std::string_view bytes) {
  return responses_.take(id, bytes);
}

void StreamPlayer::switch_responses(ResponseSwitch change) {
  responses_.follow(change, emitted_);
}

SinkStatus StreamPlayer::status() const {
  return {.takes_responses = stream_.response_taps > 0,
          .lacks_bank = responses_.lacks_bank(),
          .needs_sources = faded_,
          .playing = responses_.playing(),
          .wants_stems = !stem_sources_.empty() || deck_.recording()};
}

void StreamPlayer::set_gains(const GroupGains& gains) {
  master_mute_.set(gains.master_mute);
  faded_ = changes_balance(gains);
  fader_.set(gains.sources);
  ambience_fader_.set(std::vector(ambience_.channels(), gains.ambience));
  talkback_fader_.set({gains.room});
}

StripGroup played_strips(const Settings& settings, const StreamDescription& stream) {
  StripGroup group{
      .side = StripGroup::Side::kPlay,
      .room = settings.file.stem(),
      .sources = source_strips(stream.sources, settings.sources, &SourceSettings::gain_db)};
  if (stream.ambience) group.ambience = {settings.ambience.gain_db, settings.ambience.mute};
  return group;
}

std::unique_ptr<Renderer> stream_renderer(const StreamDescription& stream,
                                          std::shared_ptr<const Bank> bank,
                                          Renderer::Options options) {
  const std::size_t paths = stream.sources.size() * stream.microphones;
  if (paths * stream.response_taps > kMostResponseSamples) {
    throw InputError(fmt::format("its responses would have over {} samples; shorten its bank",
                                 kMostResponseSamples));
  }
  require_memory(16 * sample_bytes(paths, stream.response_taps), "its responses");
  options.remove_lead_in = true;
  if (stream.microphones > 0) options.lead_in = stream.lead_in;
  options.staged_taps = stream.response_taps;
  options.ambience = stream.ambience;
  if (!bank) return std::make_unique<Renderer>(stream.sources.size(), stream.microphones, options);
  return std::make_unique<Renderer>(Scene{std::move(bank), stream.sources, stream.motion}, options);
}

}  // namespace roomwire
