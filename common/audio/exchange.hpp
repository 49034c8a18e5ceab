#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string_view>

#include "audio/driver.hpp"
#include "realtime/semaphore.hpp"

namespace roomwire {

/// The memory that a program shares with its device process (see DeviceProcess).
struct Exchange {
  static constexpr int kDescriptor = 3;
  static constexpr std::size_t kMostChannels = 1024;
  static constexpr std::size_t kMostFrames = 1024;
  enum class Outcome { kPending, kDone, kRefused };
  using Name = std::array<char, 256>;

  struct Side {
    /// What was asked for; then the whole name of the device that was opened.
    Name device{};
    std::size_t channels = 0;
    /// Seconds, as the device reports them.
    double latency = 0;
  };

  // The request. One with no channels asks for the list of devices.
  Name client{};
  Side input;
  Side output;
  double sample_rate = 0;
  /// Seconds; 0 for the device's default.
  double buffer = 0;
  int priority = 0;

  // The answer.
  std::atomic<Outcome> outcome{Outcome::kPending};
  /// The device's description, the list of devices, or why the request was refused.
  std::array<char, 1 << 16> text{};
  std::atomic<std::size_t> largest_callback{0};
  std::atomic<std::uint64_t> callbacks{0};
  std::atomic<std::uint64_t> dropouts{0};

  // While `serving`, each callback fills in what follows, posts `called` and waits for `answered`.
  std::atomic<bool> serving{false};
  Semaphore called;
  Semaphore answered;
  Driver::Time time;
  std::size_t frames = 0;

  View captured() { return {samples_.data(), input.channels, frames, kMostFrames}; }
  View played() {
    return {samples_.data() + input.channels * kMostFrames, output.channels, frames, kMostFrames};
  }

 private:
  /// Left uninitialised, so that only the pages in use take memory.
  alignas(64) std::array<float, 2 * kMostChannels * kMostFrames> samples_;
};

/// Stores as much of the text as fits, with a closing null.
template <std::size_t kSize>
void store_text(std::array<char, kSize>& field, std::string_view text) {
  field[text.copy(field.data(), kSize - 1)] = '\0';
}

/// A program started under this name becomes a device process before it reaches main().
const char* device_process_name();

}  // namespace roomwire
