#pragma once

#include <cstddef>
#include <functional>
#include <string_view>

namespace roomwire {

/// Hears of long work: its name, and the share that is done. It may be empty, is never called by
/// two threads at once, and may throw to cancel the work.
using Progress = std::function<void(std::string_view task, double done)>;

/// Calls work(0) to work(count - 1) on all cores, and rethrows the first exception.
void parallel_for(std::size_t count, const std::function<void(std::size_t)>& work,
                  const Progress& progress = {}, std::string_view task = {});

}  // namespace roomwire
