#include "tests/fuzz/fuzz.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  roomwire::test::fuzz(roomwire::test::FuzzInput({bytes, size}));
  return 0;
}
