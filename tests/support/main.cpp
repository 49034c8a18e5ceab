#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <cstdlib>

#include "tests/support/scratch_folder.hpp"

int main(int argc, char** argv) {
  // Tests, and the programs that they start, must neither read nor fill the user's cache.
  const roomwire::test::ScratchFolder cache;
  setenv("XDG_CACHE_HOME", cache.path().c_str(), 1);
  return doctest::Context(argc, argv).run();
}
