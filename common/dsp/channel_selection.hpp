#pragma once

#include "dsp/signal.hpp"

namespace roomwire {

/// Copies the listed channels of `from`, in that order. `first` is the number of its first channel.
inline void select_channels(ConstView from, std::span<const std::size_t> channels, View to,
                            std::size_t first = 0) {
  for (std::size_t at = 0; at < channels.size(); ++at) {
    std::ranges::copy(from[channels[at] - first], to[at].begin());
  }
}

}  // namespace roomwire
