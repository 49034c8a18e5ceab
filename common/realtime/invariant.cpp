#include "realtime/invariant.hpp"

#include <cstdio>
#include <cstdlib>

namespace roomwire {

void invariant_broken(const char* condition, const char* file, int line) {
  std::fprintf(stderr, "%s:%d: invariant broken: %s\n", file, line, condition);
  std::abort();
}

}  // namespace roomwire
