#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "audio/driver.hpp"

namespace roomwire {

/// What a channel of a device is to the engine.
enum class PortRole : char {
  kUnused,
  /// It belongs on the device's channel of the same number.
  kWired,
  /// It was given no channel, so under JACK it is not connected.
  kLoose,
};

/// Throws InputError if the port, which `key` names, lists another number of channels.
void require_channel_count(const PortSettings& port, std::size_t count, std::string_view key);

/// Which channels of a device or a file the engine's channels are.
class ChannelMap {
 public:
  struct Port {
    PortRole role = PortRole::kUnused;
    std::string name;
  };

  ChannelMap() = default;
  /// `key` names the port in errors.
  ChannelMap(const PortSettings& port, const Channels& channels, std::string_view key);

  /// The engine's channels.
  std::size_t size() const { return channels_.size(); }
  /// The channels that the device or file must have.
  std::size_t width() const { return ports_.size(); }
  const std::vector<Port>& ports() const { return ports_; }
  void gather(ConstView wide, View mapped) const;
  /// Channels that are not mapped become silent.
  void scatter(ConstView mapped, View wide) const;

 private:
  void place(std::size_t index, std::size_t channel, Port port);

  std::vector<std::size_t> channels_;
  std::vector<Port> ports_;
};

}  // namespace roomwire
