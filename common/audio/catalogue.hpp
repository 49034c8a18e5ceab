#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "files/input_error.hpp"

namespace roomwire {

enum class Direction { kInput, kOutput };

/// A device is missing or busy, which may come right by itself.
class DeviceAbsent : public InputError {
 public:
  using InputError::InputError;
};

/// An ALSA device, or a JACK client.
struct DeviceEntry {
  std::string name;
  /// "ALSA" or "JACK".
  std::string host;
  std::size_t inputs = 0;
  std::size_t outputs = 0;
  double sample_rate = 0;
  bool default_input = false;
  bool default_output = false;

  bool is_jack() const { return host == "JACK"; }
  /// "system (JACK)": a name that tells it from every other.
  std::string label() const { return name + " (" + host + ")"; }
};

using Catalogue = std::vector<DeviceEntry>;

/// The index of the device with that name or label, or else of the only one whose label contains
/// it, in any letter case; with no name, the default. Throws DeviceAbsent if there is none, and
/// InputError if there are several, or if it has too few channels.
std::size_t choose_device(const Catalogue& devices, std::string_view name, Direction direction,
                          std::size_t channels);

std::string device_table(const Catalogue& devices);

}  // namespace roomwire
