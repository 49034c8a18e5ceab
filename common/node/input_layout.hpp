#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "config/settings.hpp"

namespace roomwire {

// Which input channel is what. Channels are counted from 1.

/// Whether any source has no close microphone, and so needs a bank.
bool has_extracted_source(const Settings& settings);

/// How many microphones the array has, if the settings say.
std::optional<std::size_t> stated_microphones(const Settings& settings);

/// The same or else, of a recording with that many channels, all that are no close microphone and
/// not the talkback's.
std::size_t microphones_among(const Settings& settings, std::size_t channels);

/// `audio.input.channels`, or else the first that have no other use. Throws InputError if that
/// lists another number of them.
std::vector<std::size_t> array_channels(const Settings& settings, std::size_t microphones);

/// The array's, and then the close microphones in the order of their sources.
std::vector<std::size_t> room_channels(const Settings& settings, std::size_t microphones);

/// Where a recording with `available` channels has the array's microphones, and then the close
/// ones if they are wanted. That is where a sound card has them, unless the file has just one
/// channel for each microphone. Throws InputError if some are missing.
enum class CloseMicrophones { kLeftOut, kWanted };
std::vector<std::size_t> recorded_channels(const Settings& settings, std::size_t microphones,
                                           CloseMicrophones close,
                                           const std::filesystem::path& recording,
                                           std::size_t available);

}  // namespace roomwire
