#include "dsp/huge_pages.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cstring>

namespace roomwire {

HugePages::HugePages(std::size_t floats) {
  const std::size_t bytes = std::max<std::size_t>(floats, 1) * sizeof(float);
  void* memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  madvise(memory, bytes, MADV_HUGEPAGE);
  memory_ = {static_cast<float*>(memory), Unmap{bytes}};
}

void HugePages::prefault() {
  std::memset(data(), 0, memory_.get_deleter().bytes);
}

void HugePages::Unmap::operator()(float* memory) const {
  munmap(memory, bytes);
}

}  // namespace roomwire
