#pragma once

#include "field/design/extraction_settings.hpp"
#include "field/render/scene.hpp"

namespace roomwire {

/// The length of fixed inverse filters for responses of `length` taps, unless the settings give
/// one.
std::size_t usual_filter_taps(Method method, std::size_t length, double sample_rate);

/// Throws InputError if the inverse filters of fixed sources would not fit in memory, or would
/// take hours to design. It goes by the sizes alone, so call it before any long work.
void require_affordable_design(const Scene& scene, const ExtractionSettings& settings);

}  // namespace roomwire
