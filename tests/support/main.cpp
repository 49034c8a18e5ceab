#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <cstdlib>

#include "audio/driver.hpp"
#include "tests/support/scratch_folder.hpp"

int main(int argc, char** argv) {
  roomwire::run_device_process_if_asked(argc, argv);
  // Tests, and the programs that they start, must neither read nor fill the user's cache or state.
  const roomwire::test::ScratchFolder cache;
  setenv("XDG_CACHE_HOME", cache.path().c_str(), 1);
  const roomwire::test::ScratchFolder state;
  setenv("XDG_STATE_HOME", state.path().c_str(), 1);
  unsetenv("STATE_DIRECTORY");
  return doctest::Context(argc, argv).run();
}
