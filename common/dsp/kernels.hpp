#pragma once

#include <span>
#include <string>
#include <vector>

#include "dsp/signal.hpp"

namespace roomwire {

// The inner loops, in the best instruction set that the processor has. None allocates.

/// The instruction sets that can run here, best first; the last is scalar.
std::vector<std::string> instruction_sets();
/// For tests and benchmarks, while no other thread computes. False if there is no such set.
bool use_instruction_set(const std::string& name);

float dot(std::span<const float> a, std::span<const float> b);
/// As energy(), to the precision of a float.
float quick_energy(ConstView signal);
/// The largest magnitude.
float peak_of(ConstView signal);
/// to = keep * to + gain * from
void scale_and_add(std::span<float> to, float keep, std::span<const float> from, float gain);
/// to += a + b, in multiples of 16 frames. It asks memory for the frames that follow `a` and `b`,
/// which are wanted next.
void add_both(ConstView a, ConstView b, View to);

/// These take spectra of FastFft. product = a b; it may be `a` itself.
void multiply(std::span<const float> a, std::span<const float> b, std::span<float> product);
/// sum += a b
void multiply_add(std::span<const float> a, std::span<const float> b, std::span<float> sum);
/// sum += a conj(b)
void correlate_add(std::span<const float> a, std::span<const float> b, std::span<float> sum);

}  // namespace roomwire
