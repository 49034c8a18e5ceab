#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "dsp/signal.hpp"

namespace roomwire {

/// What all the responses for one room of standing sources have in common. The room's inputs are
/// its microphones, and then the close microphones in the order of their sources.
struct RoomShape {
  double sample_rate = 48000;
  std::size_t microphones = 0;
  /// For each source, whether it has a close microphone.
  std::vector<bool> close;
  /// Of the responses, from emission; the first `lead_in` are silent.
  std::size_t taps = 0;
  std::size_t lead_in = 0;
  /// Of the extraction.
  std::size_t delay = 0;
  std::size_t filter_taps = 0;

  std::size_t sources() const { return close.size(); }
  std::size_t close_sources() const { return std::ranges::count(close, true); }
  std::size_t inputs() const { return microphones + close_sources(); }
  std::size_t frames(double seconds) const { return std::lround(seconds * sample_rate); }
};

/// Responses, and the filters that extract the sources from the inputs.
struct RoomModel {
  FilterMatrix responses;
  FilterMatrix filters;
};

/// The filters from every input to every source. A close microphone is only delayed. The other
/// sources are extracted from what the close ones leave of the microphones, by the filters that
/// `invert` gives for their responses.
FilterMatrix extraction_filters(const FilterMatrix& responses, const RoomShape& shape,
                                const std::function<FilterMatrix(const FilterMatrix&)>& invert);

}  // namespace roomwire
