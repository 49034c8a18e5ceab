#pragma once

#include "audio/channel_map.hpp"
#include "audio/driver.hpp"

namespace roomwire {

// The kinds of Driver that open_driver() puts together, and what they share. A sound card or a
// metronome keeps the time, and a file takes the place of a side that this clock does not have.

/// Beyond this a sample is no sound, and could overflow the filters.
constexpr float kLargestSample = 1e9F;

inline std::chrono::nanoseconds duration_of(double frames, double sample_rate) {
  return std::chrono::nanoseconds(static_cast<std::int64_t>(frames / sample_rate * 1e9));
}

inline double seconds_of(std::chrono::nanoseconds duration) {
  return std::chrono::duration<double>(duration).count();
}

/// Names the calling thread, and gives it its priority.
void prepare_audio_thread(int priority);

std::unique_ptr<Driver> open_device(const AudioSettings& settings, const ChannelMap& inputs,
                                    const ChannelMap& outputs, Pace pace, bool wait);
/// It has no channels, and ticks once for each block, in step with the monotonic clock.
std::unique_ptr<Driver> open_metronome(Pace pace);
std::unique_ptr<Driver> with_input_file(std::unique_ptr<Driver> clock, const PortSettings& port,
                                        const ChannelMap& map);
std::unique_ptr<Driver> with_output_file(std::unique_ptr<Driver> clock,
                                         const std::filesystem::path& file, const ChannelMap& map);

}  // namespace roomwire
