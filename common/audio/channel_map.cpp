#include "audio/channel_map.hpp"

#include <fmt/core.h>

#include "dsp/channel_selection.hpp"
#include "files/input_error.hpp"

namespace roomwire {

void require_channel_count(const PortSettings& port, std::size_t count, std::string_view key) {
  if (port.channels.empty() || port.channels.size() == count) return;
  throw InputError(fmt::format(
      "{}.channels lists {} channels, but the room needs {}; list one for each, in order", key,
      port.channels.size(), count));
}

ChannelMap::ChannelMap(const PortSettings& port, const Channels& channels, std::string_view key)
    : channels_(channels.count + channels.extra.size()) {
  if (channels.count > 0) require_channel_count(port, channels.count, key);
  for (std::size_t i = 0; i < channels.count; ++i) {
    place(i, port.channels.empty() ? i : port.channels[i] - 1,
          {PortRole::kWired, i < channels.names.size() ? channels.names[i] : ""});
  }
  for (std::size_t i = 0; i < channels.extra.size(); ++i) {
    const auto& [name, channel] = channels.extra[i];
    if (channel > 0) place(channels.count + i, channel - 1, {PortRole::kWired, name});
  }
  for (std::size_t i = 0; i < channels.extra.size(); ++i) {
    const auto& [name, channel] = channels.extra[i];
    if (channel == 0) place(channels.count + i, width(), {PortRole::kLoose, name});
  }
}

void ChannelMap::place(std::size_t index, std::size_t channel, Port port) {
  channels_[index] = channel;
  ports_.resize(std::max(width(), channel + 1));
  if (ports_[channel].role == PortRole::kUnused) ports_[channel] = std::move(port);
}

void ChannelMap::gather(ConstView wide, View mapped) const {
  select_channels(wide, channels_, mapped);
}

void ChannelMap::scatter(ConstView mapped, View wide) const {
  silence(wide);
  for (std::size_t i = 0; i < size(); ++i) {
    add(mapped.channel_range(i, 1), wide.channel_range(channels_[i], 1));
  }
}

}  // namespace roomwire
