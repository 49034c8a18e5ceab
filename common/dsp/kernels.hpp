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
/// output[i] is the dot product of `taps` and the input from i on: a short FIR filter, reversed.
void sliding_dot(std::span<const float> input, std::span<const float> taps,
                 std::span<float> output);

/// These take blocks of a multiple of 16 frames. to += from, whose channels lie end to end.
void add_block(const float* from, View to);
/// Writes the first half of `sound` plus `tail` across `blocks`, and keeps the second as the tail.
void overlap_add(std::span<const float> sound, std::span<float> tail, View blocks);

/// These take spectra of FastFft. product = a b; it may be `a` itself.
void multiply(std::span<const float> a, std::span<const float> b, std::span<float> product);
/// sum += a b
void multiply_add(std::span<const float> a, std::span<const float> b, std::span<float> sum);
/// sum += a conj(b)
void correlate_add(std::span<const float> a, std::span<const float> b, std::span<float> sum);

}  // namespace roomwire
