#include "dsp/kernels.hpp"

#include <cstdint>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/kernels.cpp"
#include <hwy/foreach_target.h>  // Compiles this file once for each instruction set.

#include "dsp/complex_lanes.hpp"

HWY_BEFORE_NAMESPACE();
namespace roomwire::HWY_NAMESPACE {

float dot_kernel(const float* a, const float* b, std::size_t count) {
  Lanes even = hn::Zero(kTag);
  Lanes odd = hn::Zero(kTag);
  std::size_t at = 0;
  for (; at + 2 * kLanes <= count; at += 2 * kLanes) {
    even = hn::MulAdd(hn::LoadU(kTag, a + at), hn::LoadU(kTag, b + at), even);
    odd = hn::MulAdd(hn::LoadU(kTag, a + at + kLanes), hn::LoadU(kTag, b + at + kLanes), odd);
  }
  float sum = hn::GetLane(hn::SumOfLanes(kTag, hn::Add(even, odd)));
  for (; at < count; ++at) sum += a[at] * b[at];
  return sum;
}

void scale_and_add_kernel(float* to, float keep, const float* from, float gain, std::size_t count) {
  std::size_t at = 0;
  for (; at + kLanes <= count; at += kLanes) {
    const Lanes kept = hn::Mul(hn::Set(kTag, keep), hn::LoadU(kTag, to + at));
    hn::StoreU(hn::MulAdd(hn::Set(kTag, gain), hn::LoadU(kTag, from + at), kept), kTag, to + at);
  }
  for (; at < count; ++at) to[at] = keep * to[at] + gain * from[at];
}

/// Several vectors of output at once share each tap, and hide each other's latency.
template <std::size_t Vectors>
HWY_INLINE std::size_t slide_from(std::size_t at, const float* input, std::span<const float> taps,
                                  std::span<float> output) {
  for (; at + Vectors * kLanes <= output.size(); at += Vectors * kLanes) {
    Lanes sums[Vectors];
    for (Lanes& sum : sums) sum = hn::Zero(kTag);
    for (std::size_t tap = 0; tap < taps.size(); ++tap) {
      for (std::size_t vector = 0; vector < Vectors; ++vector) {
        const Lanes samples = hn::LoadU(kTag, input + at + tap + vector * kLanes);
        sums[vector] = hn::MulAdd(hn::Set(kTag, taps[tap]), samples, sums[vector]);
      }
    }
    for (std::size_t vector = 0; vector < Vectors; ++vector)
      hn::StoreU(sums[vector], kTag, &output[at + vector * kLanes]);
  }
  return at;
}

void sliding_dot_kernel(const float* input, std::span<const float> taps, std::span<float> output) {
  std::size_t at = slide_from<10>(0, input, taps, output);
  for (at = slide_from<2>(at, input, taps, output); at < output.size(); ++at)
    output[at] = dot_kernel(input + at, taps.data(), taps.size());
}

void add_block_kernel(const float* from, View to) {
  constexpr std::size_t kAhead = 256;
  for (std::size_t channel = 0; channel < to.channels(); ++channel) {
    float* const sum = to[channel].data();
    HWY_UNROLL(4)
    for (std::size_t at = 0; at < to.frames(); at += kLanes, from += kLanes) {
      __builtin_prefetch(from + kAhead);
      hn::StoreU(hn::Add(hn::LoadU(kTag, from), hn::LoadU(kTag, sum + at)), kTag, sum + at);
    }
  }
}

void overlap_add_kernel(const float* sound, float* tail, View blocks) {
  const std::size_t size = blocks.channels() * blocks.frames();
  for (std::size_t block = 0; block < blocks.channels(); ++block) {
    float* const sum = blocks[block].data();
    HWY_UNROLL(4)
    for (std::size_t at = 0; at < blocks.frames(); at += kLanes, sound += kLanes, tail += kLanes) {
      hn::StoreU(hn::Add(hn::LoadU(kTag, sound), hn::LoadU(kTag, tail)), kTag, sum + at);
      hn::StoreU(hn::LoadU(kTag, sound + size), kTag, tail);
    }
  }
}

void multiply_kernel(const float* a, const float* b, float* product, std::size_t bins) {
  for (std::size_t at = 0; at < bins; at += kLanes) {
    store(times(load(a + at, bins), load(b + at, bins)), product + at, bins);
  }
}

void multiply_add_kernel(const float* a, const float* b, float* sum, std::size_t bins) {
  for (std::size_t at = 0; at < bins; at += kLanes) {
    store(multiply_add(load(a + at, bins), load(b + at, bins), load(sum + at, bins)), sum + at,
          bins);
  }
}

void correlate_add_kernel(const float* a, const float* b, float* sum, std::size_t bins) {
  for (std::size_t at = 0; at < bins; at += kLanes) {
    const Complex product = times_conjugate(load(a + at, bins), load(b + at, bins));
    store(add(product, load(sum + at, bins)), sum + at, bins);
  }
}

float peak_kernel(ConstView signal) {
  Lanes peaks = hn::Zero(kTag);
  float peak = 0;
  for (std::size_t channel = 0; channel < signal.channels(); ++channel) {
    const std::span<const float> samples = signal[channel];
    std::size_t at = 0;
    for (; at + kLanes <= samples.size(); at += kLanes) {
      peaks = hn::Max(peaks, hn::Abs(hn::LoadU(kTag, &samples[at])));
    }
    for (; at < samples.size(); ++at) peak = std::max(peak, std::abs(samples[at]));
  }
  return std::max(peak, hn::GetLane(hn::MaxOfLanes(kTag, peaks)));
}

}  // namespace roomwire::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace roomwire {
namespace {

const std::vector<std::int64_t>& runnable_targets() {
  static const std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
  return targets;
}

}  // namespace

HWY_EXPORT(dot_kernel);
HWY_EXPORT(peak_kernel);
HWY_EXPORT(scale_and_add_kernel);
HWY_EXPORT(sliding_dot_kernel);
HWY_EXPORT(add_block_kernel);
HWY_EXPORT(overlap_add_kernel);
HWY_EXPORT(multiply_kernel);
HWY_EXPORT(multiply_add_kernel);
HWY_EXPORT(correlate_add_kernel);

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const std::int64_t target : runnable_targets()) names.emplace_back(hwy::TargetName(target));
  return names;
}

bool use_instruction_set(const std::string& name) {
  for (const std::int64_t target : runnable_targets()) {
    if (strcasecmp(name.c_str(), hwy::TargetName(target)) != 0) continue;
    hwy::SetSupportedTargetsForTest(target);
    return true;
  }
  return false;
}

float dot(std::span<const float> a, std::span<const float> b) {
  return HWY_DYNAMIC_DISPATCH(dot_kernel)(a.data(), b.data(), a.size());
}

float quick_energy(ConstView signal) {
  float sum = 0;
  for (std::size_t channel = 0; channel < signal.channels(); ++channel) {
    sum += dot(signal[channel], signal[channel]);
  }
  return sum;
}

float peak_of(ConstView signal) {
  return HWY_DYNAMIC_DISPATCH(peak_kernel)(signal);
}

void scale_and_add(std::span<float> to, float keep, std::span<const float> from, float gain) {
  HWY_DYNAMIC_DISPATCH(scale_and_add_kernel)(to.data(), keep, from.data(), gain, to.size());
}

void sliding_dot(std::span<const float> input, std::span<const float> taps,
                 std::span<float> output) {
  ROOMWIRE_ASSERT(input.size() + 1 >= output.size() + taps.size());
  HWY_DYNAMIC_DISPATCH(sliding_dot_kernel)(input.data(), taps, output);
}

void add_block(const float* from, View to) {
  HWY_DYNAMIC_DISPATCH(add_block_kernel)(from, to);
}

void overlap_add(std::span<const float> sound, std::span<float> tail, View blocks) {
  HWY_DYNAMIC_DISPATCH(overlap_add_kernel)(sound.data(), tail.data(), blocks);
}

void multiply(std::span<const float> a, std::span<const float> b, std::span<float> product) {
  HWY_DYNAMIC_DISPATCH(multiply_kernel)(a.data(), b.data(), product.data(), a.size() / 2);
}

void multiply_add(std::span<const float> a, std::span<const float> b, std::span<float> sum) {
  HWY_DYNAMIC_DISPATCH(multiply_add_kernel)(a.data(), b.data(), sum.data(), a.size() / 2);
}

void correlate_add(std::span<const float> a, std::span<const float> b, std::span<float> sum) {
  HWY_DYNAMIC_DISPATCH(correlate_add_kernel)(a.data(), b.data(), sum.data(), a.size() / 2);
}

}  // namespace roomwire
#endif
