#pragma once

#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "net/priority_mutex.hpp"

namespace roomwire {

/// Passes datagrams from any thread to one that takes them in its own time. Nothing else is locked
/// while its mutex is, so it may be used under any other.
class Mailbox {
 public:
  struct Letter {
    std::string datagram;
    double posted_at = 0;
  };

  /// It is dropped if the box is full.
  void post(std::string_view datagram, double now) {
    const std::scoped_lock lock(mutex_);
    if (letters_.size() < kMostLetters) letters_.push_back({std::string(datagram), now});
  }
  std::vector<Letter> take() {
    const std::scoped_lock lock(mutex_);
    return std::exchange(letters_, {});
  }

 private:
  static constexpr std::size_t kMostLetters = 256;

  PriorityMutex mutex_;
  std::vector<Letter> letters_;
};

}  // namespace roomwire
