#include "node/input_layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "audio/channel_map.hpp"
#include "files/input_error.hpp"

namespace roomwire {
namespace {

std::set<std::size_t> channels_in_other_use(const Settings& settings) {
  std::set<std::size_t> channels;
  for (const SourceSettings& source : settings.sources) {
    if (source.input) channels.insert(*source.input);
  }
  if (settings.talkback.input) channels.insert(*settings.talkback.input);
  return channels;
}

}  // namespace

bool has_extracted_source(const Settings& settings) {
  return std::ranges::any_of(settings.sources, [](const auto& source) { return !source.input; });
}

std::optional<std::size_t> stated_microphones(const Settings& settings) {
  if (const auto placed = settings.microphones.placed().size(); placed > 0) return placed;
  if (settings.microphones.count) return settings.microphones.count;
  if (const auto listed = settings.audio.input.channels.size(); listed > 0) return listed;
  return std::nullopt;
}

std::size_t microphones_among(const Settings& settings, std::size_t channels) {
  const auto others = std::ranges::count_if(channels_in_other_use(settings),
                                            [&](std::size_t other) { return other <= channels; });
  return stated_microphones(settings).value_or(channels - static_cast<std::size_t>(others));
}

std::vector<std::size_t> array_channels(const Settings& settings, std::size_t microphones) {
  require_channel_count(settings.audio.input, microphones, "audio.input");
  std::vector<std::size_t> channels = settings.audio.input.channels;
  const std::set<std::size_t> taken = channels_in_other_use(settings);
  for (std::size_t channel = 1; channels.size() < microphones; ++channel) {
    if (!taken.contains(channel)) channels.push_back(channel);
  }
  return channels;
}

std::vector<std::size_t> room_channels(const Settings& settings, std::size_t microphones) {
  std::vector<std::size_t> channels = array_channels(settings, microphones);
  for (const SourceSettings& source : settings.sources) {
    if (source.input) channels.push_back(*source.input);
  }
  return channels;
}

std::vector<std::size_t> recorded_channels(const Settings& settings, std::size_t microphones,
                                           CloseMicrophones close,
                                           const std::filesystem::path& recording,
                                           std::size_t available) {
  if (microphones == 0) {
    throw InputError(
        fmt::format("{}: it has no channel left for the array's microphones", recording.string()));
  }
  const auto with_close =
      microphones + settings.sources.size() -
      std::ranges::count_if(settings.sources, [](const auto& source) { return !source.input; });
  std::vector<std::size_t> in_order(close == CloseMicrophones::kWanted ? with_close : microphones);
  std::iota(in_order.begin(), in_order.end(), 1);
  if (available == microphones && available == in_order.size()) return in_order;

  // Only their numbers can tell close microphones from the array, so those hold if they fit.
  std::vector<std::size_t> wanted = room_channels(settings, microphones);
  if (available == with_close && std::ranges::max(wanted) > available) return in_order;
  wanted.resize(in_order.size());
  if (std::ranges::max(wanted) <= available) return wanted;
  throw InputError(fmt::format(
      "{}: it has {} channels, but the room needs channel {}; give one channel for each "
      "microphone, or one mono file for each",
      recording.string(), available, std::ranges::max(wanted)));
}

}  // namespace roomwire
