#pragma once

#include <atomic>
#include <thread>

/// Stops the program if our own code has broken a promise to itself. It is checked in builds with
/// tests, and is never for what comes from a file, a user or the network.
#define ROOMWIRE_ASSERT(condition)               \
  (!::roomwire::kChecksInvariants || (condition) \
       ? void()                                  \
       : ::roomwire::invariant_broken(#condition, __FILE__, __LINE__))

namespace roomwire {

#ifdef ROOMWIRE_CHECK_INVARIANTS
constexpr bool kChecksInvariants = true;
#else
constexpr bool kChecksInvariants = false;
#endif

[[noreturn]] void invariant_broken(const char* condition, const char* file, int line);

/// Marks state that belongs to one thread: the first that asks.
class ThreadOwner {
 public:
  /// For ROOMWIRE_ASSERT.
  bool is_this_thread() const {
    std::thread::id owner;
    const std::thread::id self = std::this_thread::get_id();
    return owner_.compare_exchange_strong(owner, self) || owner == self;
  }

 private:
  mutable std::atomic<std::thread::id> owner_{};
};

}  // namespace roomwire
