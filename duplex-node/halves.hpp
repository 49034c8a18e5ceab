#pragma once

#include "config/settings.hpp"

namespace roomwire {

// One room file describes this site. Each half of the node takes its own part of it.

/// With the address and the key of an invitation, if there is one. Throws InputError if the site
/// then has no way to meet another.
Settings joined(Settings site, const std::filesystem::path& invitation, bool live);
Settings sending_half(Settings site);
/// Both sites would wait for ever if each had to hear the other before it opened its sound card.
/// So unless the site says how many loudspeakers it has, it has as many as `microphones`.
Settings playing_half(const Settings& site, std::size_t microphones);

}  // namespace roomwire
