#pragma once

#include <cstddef>
#include <functional>

namespace roomwire::test {

/// How often this thread allocates from the heap during `work`, in C libraries too.
std::size_t allocations_in(const std::function<void()>& work);

}  // namespace roomwire::test
