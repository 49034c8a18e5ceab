#pragma once

#include <cstddef>
#include <stdexcept>
#include <string_view>

namespace roomwire::test {

/// The fuzzer's bytes, taken from the front.
class FuzzInput {
 public:
  explicit FuzzInput(std::string_view bytes) : rest_(bytes) {}

  std::string_view rest() const { return rest_; }
  /// From 0 to 255; 0 once the bytes have run out.
  std::size_t byte() {
    const std::string_view taken = take(1);
    return taken.empty() ? 0 : static_cast<unsigned char>(taken[0]);
  }
  /// As many bytes as the next one says.
  std::string_view chunk() { return take(byte()); }

 private:
  std::string_view take(std::size_t count) {
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::string_view rest_;
};

/// A broken promise is a finding, as a crash is.
inline void expect(bool holds, const char* promise) {
  if (!holds) throw std::logic_error(promise);
}

/// Each target defines this.
void fuzz(FuzzInput input);

}  // namespace roomwire::test
