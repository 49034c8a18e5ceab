// How many megabytes a second one core reads from a buffer of the given size, over and over.
// Usage: bandwidth MEGABYTES
#include <fmt/core.h>
#include <sys/mman.h>

#include <chrono>
#include <cstdlib>
#include <memory>

#include "dsp/kernels.hpp"

int main(int argc, char** argv) {
  using Clock = std::chrono::steady_clock;
  constexpr std::size_t kHugePage = 2 << 20;
  if (argc != 2) {
    fmt::print(stderr, "usage: bandwidth MEGABYTES\n");
    return 2;
  }
  const auto bytes =
      static_cast<std::size_t>(std::stod(argv[1]) * 1e6) / kHugePage * kHugePage + kHugePage;
  const std::unique_ptr<void, decltype(&std::free)> memory(std::aligned_alloc(kHugePage, bytes),
                                                           &std::free);
  madvise(memory.get(), bytes, MADV_HUGEPAGE);
  const std::span buffer(static_cast<float*>(memory.get()), bytes / sizeof(float));
  std::ranges::fill(buffer, 1e-3F);

  const auto start = Clock::now();
  std::chrono::duration<double> spent{};
  double passes = 0;
  for (; spent.count() < 1; spent = Clock::now() - start) {
    const std::size_t half = buffer.size() / 2;
    passes += roomwire::dot(buffer.first(half), buffer.last(half)) > 0 ? 1 : 0;
  }
  fmt::print("{:.0f}\n", passes * static_cast<double>(bytes) / 1e6 / spent.count());
}
