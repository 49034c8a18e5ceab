#pragma once

#include "config/section.hpp"
#include "config/settings.hpp"

namespace roomwire {

// Each file in this folder declares one area's keys at the top level of a room file.

// The room.
void declare_room_keys(Section& keys, Settings& settings);
void declare_loudspeaker_keys(Section& keys, Settings& settings);

// The method.
void declare_extraction_keys(Section& keys, Settings& settings);
void declare_mixing_keys(Section& keys, Settings& settings);
void declare_echo_keys(Section& keys, Settings& settings);

// The link.
void declare_link_keys(Section& keys, Settings& settings);
void relay_keys(Section& keys, RelaySettings& relay);
std::string checked_address(const std::string& text);

// The site's devices.
void declare_audio_keys(Section& keys, Settings& settings);
void declare_node_keys(Section& keys, Settings& settings);
void sensor_keys(Section& keys, SensorSettings& sensor);

// Monitoring.
void declare_monitor_keys(Section& keys, Settings& settings);
void declare_control_keys(Section& keys, Settings& settings);

/// Every key, in the order of the manual.
inline void declare_all_keys(Section& keys, Settings& settings) {
  // The room.
  declare_room_keys(keys, settings);
  declare_loudspeaker_keys(keys, settings);

  // The method.
  declare_extraction_keys(keys, settings);
  declare_mixing_keys(keys, settings);
  declare_echo_keys(keys, settings);

  // The link.
  declare_link_keys(keys, settings);

  // The site's devices.
  declare_audio_keys(keys, settings);
  declare_node_keys(keys, settings);

  // Monitoring.
  declare_monitor_keys(keys, settings);
  declare_control_keys(keys, settings);
}

/// The tree of every key, with its default.
const Key& all_keys();

}  // namespace roomwire
