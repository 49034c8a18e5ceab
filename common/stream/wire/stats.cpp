#include "stream/wire/stats.hpp"

#include <array>

namespace roomwire {

std::string_view name_of(StreamState state) {
  constexpr std::array kNames{"waiting", "refused", "starting", "playing", "stalled", "ended"};
  return kNames.at(static_cast<std::size_t>(state));
}

}  // namespace roomwire
