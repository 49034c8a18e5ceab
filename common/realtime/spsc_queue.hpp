#pragma once

#include <atomic>
#include <cstddef>
#include <vector>

namespace roomwire {

/// A bounded, wait-free queue between one producer thread and one consumer thread. Slots are
/// filled and read in place, so the buffers that they hold are reused and never allocated.
template <typename Slot>
class SpscQueue {
 public:
  explicit SpscQueue(std::size_t capacity) : slots_(capacity) {}
  SpscQueue(std::size_t capacity, const Slot& prototype) : slots_(capacity, prototype) {}

  /// Producer: the slot to fill, or null if the queue is full. push() then hands it over.
  Slot* vacancy() {
    if (size() == slots_.size()) return nullptr;
    return &slots_[pushed_.load(std::memory_order_relaxed) % slots_.size()];
  }
  void push() { pushed_.fetch_add(1, std::memory_order_release); }

  /// Consumer: the oldest slot, or null if the queue is empty. pop() then hands it back.
  Slot* front() {
    if (size() == 0) return nullptr;
    return &slots_[popped_.load(std::memory_order_relaxed) % slots_.size()];
  }
  void pop() { popped_.fetch_add(1, std::memory_order_release); }

  std::size_t size() const {
    const std::size_t popped = popped_.load(std::memory_order_acquire);
    return pushed_.load(std::memory_order_acquire) - popped;
  }

 private:
  std::vector<Slot> slots_;
  alignas(64) std::atomic<std::size_t> pushed_{0};
  alignas(64) std::atomic<std::size_t> popped_{0};
};

}  // namespace roomwire
