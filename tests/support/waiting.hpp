#pragma once

#include <chrono>
#include <functional>
#include <thread>

namespace roomwire::test {

/// Long enough for a machine that is busy with other work.
constexpr std::chrono::seconds kPatience{90};

/// Whether `condition` comes true in time.
inline bool eventually(const std::function<bool()>& condition,
                       std::chrono::milliseconds patience = kPatience) {
  const auto deadline = std::chrono::steady_clock::now() + patience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(25));
  }
  return true;
}

}  // namespace roomwire::test
