#pragma once

#include <functional>
#include <mutex>
#include <string>

#include "realtime/periodic_thread.hpp"

namespace roomwire {

/// Keeps one file up to date through a disk that is slow or full. The newest save that has not
/// succeeded is tried several times a second on a thread of its own, and once more at the end.
class RetriedSave {
 public:
  /// It throws if it fails, and must own all that it uses.
  using Save = std::function<void()>;

  ~RetriedSave();

  /// Any thread but the audio thread. It never waits for the disk.
  void soon(Save save);
  /// The same, but the first try is made on this thread.
  void now(Save save);
  /// Why the last try failed; empty if it did not.
  std::string failure() const;

 private:
  void attempt();

  /// Held while a save runs, so that an old one cannot overtake a new.
  std::mutex saving_;
  mutable std::mutex mutex_;
  Save unsaved_;
  std::string failure_;
  bool started_ = false;
  PeriodicThread thread_;
};

}  // namespace roomwire
