#pragma once

#include <string_view>
#include <vector>

#include "audio/driver.hpp"

namespace roomwire {

// The kinds of Driver that open_driver() chooses from, and what they share.

/// Which channels of a device or a file the engine's channels are.
class ChannelMap {
 public:
  /// `key` names the port in errors.
  ChannelMap(const PortSettings& port, std::size_t count, std::string_view key);

  std::size_t size() const { return channels_.size(); }
  /// The channels that the device or file must have.
  std::size_t width() const;
  void gather(ConstView wide, View mapped) const;
  /// Channels that are not mapped become silent.
  void scatter(ConstView mapped, View wide) const;

 private:
  std::vector<std::size_t> channels_;
};

/// Beyond this a sample is no sound, and could overflow the filters.
constexpr float kLargestSample = 1e9F;

inline std::chrono::nanoseconds duration_of(double frames, double sample_rate) {
  return std::chrono::nanoseconds(static_cast<std::int64_t>(frames / sample_rate * 1e9));
}

/// Names the calling thread, and gives it its priority.
void prepare_audio_thread(const Pace& pace);

std::unique_ptr<Driver> open_device(const AudioSettings& settings, const ChannelMap& inputs,
                                    const ChannelMap& outputs, Pace pace);
std::unique_ptr<Driver> open_input_file(const PortSettings& port, const ChannelMap& map, Pace pace);
std::unique_ptr<Driver> open_output_file(const std::filesystem::path& file, const ChannelMap& map,
                                         Pace pace);

}  // namespace roomwire
