#pragma once

#include <atomic>
#include <memory>
#include <thread>

namespace roomwire {

/// An object that one thread builds, owns and destroys, and that the audio thread borrows.
template <typename Object>
class AudioLoan {
 public:
  /// The owner. Lends `object`, which may be null, and returns the last once it is back.
  std::unique_ptr<Object> exchange(std::unique_ptr<Object> object) {
    lent_ = object.get();
    while (in_use_) std::this_thread::yield();
    owned_.swap(object);
    return object;
  }

  /// The owner.
  Object* get() const { return owned_.get(); }

  /// Audio thread. Calls `use` with the object, if there is one.
  void borrow(auto use) {
    in_use_ = true;
    if (Object* object = lent_) use(*object);
    in_use_ = false;
  }

 private:
  std::unique_ptr<Object> owned_;
  std::atomic<Object*> lent_{nullptr};
  std::atomic<bool> in_use_{false};
};

}  // namespace roomwire
