#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <string>
#include <string_view>

#include "audio/channel_map.hpp"
#include "audio/driver.hpp"
#include "realtime/semaphore.hpp"

namespace roomwire {

/// Stores as much of the text as fits, with a closing null.
template <std::size_t kSize>
void store_text(std::array<char, kSize>& field, std::string_view text) {
  field[text.copy(field.data(), kSize - 1)] = '\0';
}

/// Text that one process changes now and then, and another reads. It stays whole even if the writer
/// is killed, as a mutex would not.
template <std::size_t kSize>
class SharedText {
 public:
  SharedText() { slots_[0][0] = '\0'; }

  std::string load() const { return slots_[current_].data(); }
  void store(std::string_view text) {
    if (text == slots_[current_].data()) return;
    store_text(slots_[1 - current_], text);
    current_ = 1 - current_;
  }

 private:
  std::array<std::array<char, kSize>, 2> slots_;
  std::atomic<std::size_t> current_{0};
};

/// The memory that a program shares with its device process (see DeviceProcess). Its large arrays
/// are left uninitialised, so that only the pages in use take memory.
struct Exchange {
  static constexpr std::size_t kMostChannels = 1024;
  static constexpr std::size_t kMostFrames = 1024;
  enum class Outcome { kPending, kDone, kRefused, kAbsent };
  using Name = std::array<char, 256>;

  struct Port {
    PortRole role;
    Name name;
  };

  struct Side {
    /// What was asked for; then the whole name of the device that was opened.
    Name device{};
    std::size_t channels = 0;
    std::array<Port, kMostChannels> ports;
    /// Seconds, kept up to date.
    std::atomic<double> latency{0};
  };

  // The request. One with no channels asks for the list of devices.
  /// The name to have under JACK; then the one that was given.
  Name client{};
  Side input;
  Side output;
  double sample_rate = 0;
  std::size_t block = 0;
  /// Seconds; 0 for the device's default.
  double buffer = 0;
  int priority = 0;
  bool connect = true;
  /// The JACK connections to restore, if an earlier process had any; then kept up to date.
  SharedText<1 << 20> wiring;

  // The answer.
  std::atomic<Outcome> outcome{Outcome::kPending};
  /// The device's description, the list of devices, or why the request was refused.
  std::array<char, 1 << 16> text{};
  bool on_jack = false;
  bool separate_clocks = false;
  /// The real-time priority that the host's callbacks have, or 0.
  std::atomic<int> callback_priority{0};

  // Kept up to date.
  std::atomic<std::uint64_t> callbacks{0};
  /// The frames that the host asks for back to back.
  std::atomic<std::size_t> period{0};
  /// A JACK port that has gone, and has left one of ours with no connection.
  SharedText<512> lost_port;
  std::atomic<std::size_t> unconnected{0};

  // While `serving`, each callback fills in what follows, posts `called` and waits for `answered`.
  std::atomic<bool> serving{false};
  Semaphore called;
  Semaphore answered;
  Driver::Time time;
  std::size_t frames = 0;
  /// The frames of this period that came before these.
  std::size_t offset = 0;
  bool xrun = false;

  View captured() { return {samples_.data(), input.channels, frames, kMostFrames}; }
  View played() {
    return {samples_.data() + input.channels * kMostFrames, output.channels, frames, kMostFrames};
  }

 private:
  alignas(64) std::array<float, 2 * kMostChannels * kMostFrames> samples_;
};

}  // namespace roomwire
