#include "room-tool/bench/bench.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <ctime>
#include <stdexcept>
#include <thread>
#include <vector>

#include "realtime/audio_thread.hpp"

namespace roomwire {
namespace {

constexpr int kPriority = 20;
constexpr std::size_t kFewestBlocks = 8;

void report_callbacks(std::vector<double> shares) {
  std::ranges::sort(shares);
  const auto percent = [&](double quantile) {
    return 100 * shares[static_cast<std::size_t>(quantile * (shares.size() - 1))];
  };
  fmt::print("callback, % of its period: median {:.2f} 99.9th {:.2f} worst {:.2f}\n", percent(0.5),
             percent(0.999), percent(1));
}

}  // namespace

BlockTimer::BlockTimer(const BenchArguments& arguments)
    : pace_{.block = arguments.block, .sample_rate = kBenchRate, .deadline = arguments.paced},
      warm_up_(arguments.taps / arguments.block + 1),
      timed_(std::max(kFewestBlocks,
                      static_cast<std::size_t>(arguments.seconds * kBenchRate / arguments.block))) {
  if (arguments.paced) pace_.priority = kPriority;
}

double BlockTimer::run(const Block& process, const Block& inspect) const {
  using Clock = std::chrono::steady_clock;
  if (pace_.deadline) request_realtime_priority(pace_.priority);
  const std::chrono::duration<double> period(pace_.block / pace_.sample_rate);
  std::vector<double> shares;
  shares.reserve(timed_);
  std::clock_t cpu_start = 0;
  const auto start = Clock::now();
  auto timed_start = start;
  for (std::size_t index = 0; index < warm_up_ + timed_; ++index) {
    if (index == warm_up_) {
      cpu_start = std::clock();
      timed_start = Clock::now();
    }
    if (pace_.deadline) std::this_thread::sleep_until(start + index * period);
    const auto called = Clock::now();
    process(index * pace_.block);
    if (index < warm_up_) continue;
    shares.push_back((Clock::now() - called) / period);
    inspect(index * pace_.block);
  }
  const double cpu_seconds = static_cast<double>(std::clock() - cpu_start) / CLOCKS_PER_SEC;
  if (pace_.deadline) {
    report_callbacks(std::move(shares));
  } else {
    fmt::print("times as fast as real time: {:.2f}\n",
               timed_ * period / (Clock::now() - timed_start));
  }
  return cpu_seconds / (timed_ * period.count());
}

void require_error_under(double limit_db, double error_db) {
  fmt::print("error against direct convolution: {:.1f} dB\n", error_db);
  if (!(error_db < limit_db)) throw std::runtime_error("the output is wrong");
}

}  // namespace roomwire
