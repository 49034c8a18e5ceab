#include "room-tool/device_run.hpp"

#include <spdlog/spdlog.h>

#include <atomic>
#include <stdexcept>
#include <thread>

namespace roomwire {
namespace {

constexpr double kSettlingSeconds = 0.25;
constexpr std::chrono::milliseconds kTick{50};

/// With `audio.connect: false`, the user makes the connections.
void await_wiring(const Driver& driver) {
  if (const std::size_t ports = driver.status().unconnected; ports > 0) {
    spdlog::info("waiting for you to connect {} JACK ports", ports);
  }
  while (driver.status().unconnected > 0 && driver.status().running) {
    std::this_thread::sleep_for(kTick);
  }
}

}  // namespace

std::uint64_t run_device(Driver& driver, std::size_t frames, const RunBlock& block,
                         const std::function<void(std::size_t done)>& tick) {
  const Pace& pace = driver.info().pace;
  const std::size_t settling =
      static_cast<std::size_t>(kSettlingSeconds * pace.sample_rate) / pace.block * pace.block;
  std::atomic<std::size_t> elapsed{0};
  std::atomic<bool> wired{false};
  driver.start([&](ConstView input, View output, Driver::Time /*time*/) {
    silence(output);
    if (!wired) return;
    const std::size_t now = elapsed.load(std::memory_order_relaxed);
    if (now >= settling && now < settling + frames) {
      const std::size_t count = std::min(pace.block, settling + frames - now);
      block(input.slice(0, input.channels() > 0 ? count : 0), output.slice(0, count),
            now - settling);
    }
    elapsed.store(now + pace.block, std::memory_order_release);
  });
  std::uint64_t early_dropouts = 0;
  Driver::Status status;
  try {
    await_wiring(driver);
    wired = true;
    for (std::size_t now = 0;
         now < settling + frames && status.running && status.reopenings == 0;) {
      std::this_thread::sleep_for(kTick);
      status = driver.status();
      now = elapsed.load(std::memory_order_acquire);
      if (now < settling) early_dropouts = status.dropouts;
      if (now >= settling) tick(std::min(frames, now - settling));
    }
  } catch (...) {
    driver.stop();
    throw;
  }
  driver.stop();
  if (!status.running || status.reopenings > 0) {
    throw std::runtime_error(driver.info().name + " stopped; check its connection, and try again");
  }
  return status.dropouts - early_dropouts;
}

}  // namespace roomwire
