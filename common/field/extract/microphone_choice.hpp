#pragma once

#include <memory>

#include "field/design/arrivals.hpp"

namespace roomwire {

/// The channels, in order, that moving sources are extracted from. A design costs as much again
/// for each microphone, and those that hear the sources only faintly add little; so from a large
/// array it picks those that between them hear every position best.
std::vector<std::size_t> choose_microphones(const BankSurvey& survey, std::size_t sources);

/// The same with only those channels. The survey's onsets and gain stay those of the whole array.
std::shared_ptr<const Bank> with_channels(std::shared_ptr<const Bank> bank,
                                          std::vector<std::size_t> channels);
BankSurvey with_channels(BankSurvey survey, const std::vector<std::size_t>& channels);

}  // namespace roomwire
