#pragma once

#include <cstddef>
#include <memory>

namespace roomwire {

/// Zeros, on huge pages where the system has them. Those make gigabytes quick to fill, and spare
/// the TLB while they stream past.
class HugePages {
 public:
  explicit HugePages(std::size_t floats);

  float* data() const { return memory_.get(); }
  /// Takes the memory now, for what the audio thread will write: a page fault is slow.
  void prefault();

 private:
  struct Unmap {
    std::size_t bytes;
    void operator()(float* memory) const;
  };

  std::unique_ptr<float, Unmap> memory_;
};

}  // namespace roomwire
