#pragma once

#include <string>
#include <vector>

#include "dsp/signal.hpp"

namespace roomwire {

/// Throws InputError, which begins with `name`, if there is too little to learn from.
void require_learnable(ConstView microphones, double sample_rate, const std::string& name);

/// What limits the responses that were learned from a solo, each with its remedy. `fitted_db` is
/// how well they explain it.
std::vector<std::string> solo_faults(ConstView microphones, double sample_rate, double fitted_db);

}  // namespace roomwire
