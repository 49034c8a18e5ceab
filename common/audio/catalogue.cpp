#include "audio/catalogue.hpp"

#include <fmt/format.h>

#include <functional>

#include "files/text.hpp"

namespace roomwire {
namespace {

constexpr std::string_view kNoDevices =
    "no sound devices were found; plug one in, start JACK, or use a file with --input or --output";

std::size_t channels_of(const DeviceEntry& device, Direction direction) {
  return direction == Direction::kInput ? device.inputs : device.outputs;
}

std::vector<std::size_t> matches(const Catalogue& devices,
                                 const std::function<bool(const DeviceEntry&)>& test) {
  std::vector<std::size_t> found;
  for (std::size_t index = 0; index < devices.size(); ++index) {
    if (test(devices[index])) found.push_back(index);
  }
  return found;
}

std::string labels(const Catalogue& devices, const std::vector<std::size_t>& indices) {
  std::vector<std::string> quoted;
  for (const std::size_t index : indices) quoted.push_back("'" + devices[index].label() + "'");
  return fmt::format("{}", fmt::join(quoted, ", "));
}

std::vector<std::size_t> candidates(const Catalogue& devices, std::string_view name,
                                    Direction direction) {
  if (name.empty()) {
    return matches(devices, [&](const DeviceEntry& device) {
      return direction == Direction::kInput ? device.default_input : device.default_output;
    });
  }
  auto exact = matches(devices, [&](const DeviceEntry& device) {
    return device.name == name || device.label() == name;
  });
  if (!exact.empty()) return exact;
  return matches(devices, [&](const DeviceEntry& device) {
    return channels_of(device, direction) > 0 &&
           lower_case(device.label()).find(lower_case(name)) != std::string::npos;
  });
}

}  // namespace

std::size_t choose_device(const Catalogue& devices, std::string_view name, Direction direction,
                          std::size_t channels) {
  const std::string_view side = direction == Direction::kInput ? "input" : "output";
  const auto found = candidates(devices, name, direction);
  if (found.empty()) {
    const auto usable = matches(
        devices, [&](const DeviceEntry& device) { return channels_of(device, direction) > 0; });
    const std::string problem =
        name.empty() ? fmt::format("there is no default {} device", side)
                     : fmt::format("no {} device is called {}", side, in_quotes(name));
    if (usable.empty()) throw DeviceAbsent(fmt::format("{}, and {}", problem, kNoDevices));
    throw DeviceAbsent(fmt::format("{} (one that is in use is not listed); give --device one of {}",
                                   problem, labels(devices, usable)));
  }
  if (found.size() > 1) {
    throw InputError(fmt::format("several devices match {}; give --device one of {}",
                                 in_quotes(name), labels(devices, found)));
  }
  const DeviceEntry& device = devices[found.front()];
  if (channels_of(device, direction) < channels) {
    const std::string problem = fmt::format(
        "device '{}' has {} {} channels, but {} are needed; choose another from --list-devices, "
        "or change audio.{}.channels",
        device.label(), channels_of(device, direction), side, channels, side);
    // PipeWire brings up a card's inputs and outputs one after the other.
    if (device.is_jack() && channels_of(device, direction) == 0) throw DeviceAbsent(problem);
    throw InputError(problem);
  }
  return found.front();
}

std::string device_table(const Catalogue& devices) {
  if (devices.empty()) return fmt::format("{}\n", kNoDevices);
  std::string table = " in  out    rate  device\n";
  for (const DeviceEntry& device : devices) {
    table += fmt::format("{:3}  {:3}  {:6.0f}  {}{}{}\n", device.inputs, device.outputs,
                         device.sample_rate, device.label(),
                         device.default_input ? ", default input" : "",
                         device.default_output ? ", default output" : "");
  }
  return table;
}

}  // namespace roomwire
