#include "decoder-node/output_stage.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "field/playback/playback.hpp"
#include "files/input_error.hpp"
#include "node/stem_layout.hpp"

namespace roomwire {
namespace {

std::vector<float> talkback_gain(const Settings& settings) {
  return {static_cast<float>(gain_from_decibels(settings.talkback.gain_db))};
}

}  // namespace

std::optional<std::size_t> OutputStage::count_feeds(const Settings& settings,
                                                    const std::list<FarRoom>& rooms) {
  if (settings.stems.enabled && settings.stems.channels.empty() &&
      std::ranges::none_of(rooms, [](auto& room) { return room.source_names().has_value(); })) {
    return std::nullopt;
  }
  if (const std::size_t feeds = playback_channels(settings.loudspeakers, 0); feeds > 0)
    return feeds;
  const FarRoom* first = nullptr;
  for (const FarRoom& room : rooms) {
    if (!room.microphones()) continue;
    if (first == nullptr) first = &room;
    if (room.microphones() == first->microphones()) continue;
    throw InputError(fmt::format(
        "room '{}' has {} microphones and '{}' has {}, so one set of loudspeakers cannot mirror "
        "both; describe yours under 'loudspeakers'",
        first->name(), *first->microphones(), room.name(), *room.microphones()));
  }
  if (first != nullptr) return first->microphones();
  const std::size_t listed = settings.audio.output.channels.size();
  return listed > 0 ? std::optional(listed) : std::nullopt;
}

OutputStage::OutputStage(const PipelineContext& context, std::list<FarRoom>& rooms,
                         std::size_t feeds)
    : rooms_(rooms),
      places_(rooms.front().loudspeaker_places()),
      played_feeds_(context.settings.stems.enabled && !context.settings.stems.feeds ? 0 : feeds),
      trims_(context.settings.loudspeakers, feeds, context.settings.sample_rate),
      audio_(context.open_audio(lay_out(context.settings))),
      mix_(feeds, audio_.pace.block),
      talkback_(1, audio_.pace.block),
      talkback_fader_(talkback_gain(context.settings), audio_.pace.sample_rate),
      talkback_limiter_(audio_.pace.sample_rate),
      limiter_(audio_.pace.sample_rate),
      meters_(played_feeds_, audio_.pace.sample_rate),
      master_mute_(context.desk.view().master_mute, audio_.pace.sample_rate),
      following_(context.desk.follow(
          {}, [this](const GroupGains& gains) { master_mute_.set(gains.master_mute); })) {
  auto names = stem_names_.begin();
  for (FarRoom& room : rooms_) room.prepare({audio_.pace, feeds, *names++}, context.progress);
}

AudioLayout OutputStage::lay_out(const Settings& settings) {
  std::vector<std::string> ports;
  for (const FarRoom& room : rooms_) {
    std::vector<std::string>& names = stem_names_.emplace_back();
    if (settings.stems.enabled) names = room.source_names().value_or(names);
    // A room whose sources are not known yet gets the listed channels that are left.
    while (settings.stems.enabled && !room.source_names() &&
           ports.size() + names.size() < settings.stems.channels.size()) {
      names.push_back(fmt::format("source {}", names.size() + 1));
    }
    for (const std::string& name : names) {
      ports.push_back(rooms_.size() > 1 ? room.name() + " " + name : name);
    }
  }
  AudioLayout layout{.outputs = {.count = played_feeds_, .extra = stem_channels(settings, ports)}};
  route_talkback(settings, layout.outputs);
  return layout;
}

/// Where it shares a loudspeaker with a feed it joins that feed, which the limiter guards.
void OutputStage::route_talkback(const Settings& settings, Channels& outputs) {
  if (settings.talkback.outputs.empty()) {
    talkback_outputs_.resize(std::min<std::size_t>(played_feeds_, 2));
    std::iota(talkback_outputs_.begin(), talkback_outputs_.end(), 0);
  }
  const std::vector<std::size_t>& listed = settings.audio.output.channels;
  for (const std::size_t channel : settings.talkback.outputs) {
    const std::size_t feed =
        listed.empty() ? channel - 1 : std::ranges::find(listed, channel) - listed.begin();
    if (feed < played_feeds_) {
      talkback_outputs_.push_back(feed);
    } else {
      talkback_outputs_.push_back(played_feeds_ + outputs.extra.size());
      outputs.extra.push_back({"talkback", channel});
    }
  }
}

void OutputStage::process(View outputs) {
  silence(outputs);
  silence(mix_);
  silence(talkback_);
  std::size_t first_stem = played_feeds_;
  auto names = stem_names_.begin();
  for (FarRoom& room : rooms_) {
    room.add_to(mix_, outputs.channel_range(first_stem, names->size()), talkback_);
    first_stem += names++->size();
  }
  trims_.process(mix_);
  const View feeds = outputs.channel_range(0, played_feeds_);
  copy(mix_.view().channel_range(0, played_feeds_), feeds);

  talkback_fader_.process(talkback_);
  talkback_limiter_.process(talkback_);
  for (const std::size_t output : talkback_outputs_)
    add(talkback_, outputs.channel_range(output, 1));
  master_mute_.advance(outputs.frames());
  master_mute_.apply(outputs);
  limiter_gain_ = limiter_.process(feeds);
  meters_.add(feeds);
}

void OutputStage::reload(const Settings& settings) {
  trims_.set_gains(settings.loudspeakers);
  talkback_fader_.set(talkback_gain(settings));
}

void OutputStage::describe(Snapshot& snapshot) const {
  snapshot.channels = channel_stats(meters_, played_feeds_, places_);
  snapshot.limiter_db = std::abs(2 * decibels(limiter_gain_));
}

}  // namespace roomwire
