#pragma once

#include <filesystem>
#include <memory>

#include "room/bank.hpp"
#include "room/credits.hpp"

namespace roomwire {

/// Reads any SOFA convention that holds impulse responses (FIR or FIR-E). Receivers are channels,
/// each emitter of each measurement is a position, and Data.Delay is applied.
std::shared_ptr<const Bank> open_sofa_bank(const std::filesystem::path& file);

/// Writes the convention GeneralFIR, atomically and without loss.
void write_sofa_bank(const Bank& bank, const std::filesystem::path& file,
                     const Credits& credits = {}, const Progress& progress = {});

}  // namespace roomwire
