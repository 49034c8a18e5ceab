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

void add_both_kernel(ConstView a, ConstView b, View to) {
  const std::size_t frames = to.frames();
  for (std::size_t channel = 0; channel < to.channels(); ++channel) {
    const float* first = a[channel].data();
    const float* second = b[channel].data();
    float* sum = to[channel].data();
    for (std::size_t at = 0; at < frames; at += kLanes) {
      __builtin_prefetch(first + frames + at);
      __builtin_prefetch(second + frames + at);
      const Lanes both = hn::Add(hn::LoadU(kTag, first + at), hn::LoadU(kTag, second + at));
      hn::StoreU(hn::Add(both, hn::LoadU(kTag, sum + at)), kTag, sum + at);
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

// A compact bin is one 32-bit word, 65536 re + im. Read whole it is the real part, with the
// imaginary part as a known error that pack() allows for; shifted up it is the imaginary part.
constexpr float kHalfWord = 65536;

HWY_INLINE Lanes pack(Complex value) {
  const auto low = hn::NearestInt(value.im);
  const auto high = hn::NearestInt(
      hn::NegMulAdd(hn::ConvertTo(kTag, low), hn::Set(kTag, 1 / kHalfWord), value.re));
  return hn::BitCast(kTag, hn::Add(hn::ShiftLeft<16>(high), low));
}

HWY_INLINE Complex unpack(Lanes packed) {
  const auto word = hn::BitCast(kIntTag, packed);
  return {hn::ConvertTo(kTag, word), hn::ConvertTo(kTag, hn::ShiftLeft<16>(word))};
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

float store_partition_kernel(const PartitionLayout& layout, ConstView spectra, float* partition) {
  const std::size_t tile = layout.tile();
  const float step = layout.compact ? std::max(peak_kernel(spectra), 1e-20F) / 32766 : 1;
  for (std::size_t first = 0; first < layout.bins; first += tile) {
    for (std::size_t output = 0; output < layout.outputs; ++output) {
      float* run = partition + first / tile * layout.tile_stride() + output * layout.run();
      for (std::size_t at = 0; at < tile; at += kLanes) {
        const Complex value = load(&spectra[output][first + at], layout.bins);
        if (layout.compact) {
          hn::StoreU(pack(scaled(value, hn::Set(kTag, 1 / step))), kTag, run + at);
        } else {
          store(value, run + at, tile);
        }
      }
    }
  }
  return layout.compact ? step / kHalfWord : 1;
}

/// Floats from what is being read to what is being fetched.
constexpr std::size_t kLookAhead = 256;

/// Short runs that lie far apart are too little for the processor's own prefetching.
HWY_INLINE void prefetch_bin(const float* real, std::size_t apart) {
  __builtin_prefetch(real, 0, 2);
  __builtin_prefetch(real + apart, 0, 2);
}

/// Adds a few terms to one tile of the outputs from `first_output` on. Taking several at once
/// shares the loads and stores of the sums, and keeps several streams in flight from memory.
template <bool Compact, std::size_t Count>
HWY_INLINE void add_terms(const PartitionLayout& layout, const Term* terms, std::size_t first,
                          std::size_t first_output, View sums) {
  const std::size_t tile = layout.tile();
  const std::size_t bins = layout.bins;
  HWY_ALIGN float inputs[Count][2 * PartitionLayout::kLargestTile];
  const float* runs[Count];
  for (std::size_t term = 0; term < Count; ++term) {
    const Lanes scale = hn::Set(kTag, terms[term].scale);
    for (std::size_t at = 0; at < tile; at += kLanes) {
      prefetch_bin(terms[term].input + first + tile + at, bins);
      store(scaled(load(terms[term].input + first + at, bins), scale), &inputs[term][2 * at],
            kLanes);
    }
    runs[term] =
        terms[term].partition + first / tile * layout.tile_stride() + first_output * layout.run();
  }
  for (std::size_t output = 0; output < sums.channels(); ++output) {
    float* total = &sums[output][first];
    const std::size_t run = output * (Compact ? tile : 2 * tile);
    for (std::size_t at = 0; at < tile; at += kLanes) {
      Complex sum = load(total + at, bins);
#pragma GCC unroll 4
      for (std::size_t term = 0; term < Count; ++term) {
        const float* stored = runs[term] + run + at;
        __builtin_prefetch(stored + kLookAhead);
        if constexpr (!Compact) __builtin_prefetch(stored + tile + kLookAhead);
        const Complex filter = Compact ? unpack(hn::LoadU(kTag, stored)) : load(stored, tile);
        sum = multiply_add(load(&inputs[term][2 * at], kLanes), filter, sum);
      }
      store(sum, total + at, bins);
    }
  }
}

template <bool Compact>
HWY_INLINE void sum_tile(const PartitionLayout& layout, std::span<const Term> terms,
                         std::size_t first, std::size_t first_output, View sums, bool adds) {
  for (std::size_t output = 0; output < sums.channels(); ++output) {
    for (std::size_t at = 0; at < layout.tile(); at += kLanes) {
      prefetch_bin(&sums[output][first + at] + layout.tile(), layout.bins);
      if (!adds) store(broadcast(0), &sums[output][first + at], layout.bins);
    }
  }
  for (; terms.size() >= 4; terms = terms.subspan(4)) {
    add_terms<Compact, 4>(layout, terms.data(), first, first_output, sums);
  }
  if (terms.size() == 3) add_terms<Compact, 3>(layout, terms.data(), first, first_output, sums);
  if (terms.size() == 2) add_terms<Compact, 2>(layout, terms.data(), first, first_output, sums);
  if (terms.size() == 1) add_terms<Compact, 1>(layout, terms.data(), first, first_output, sums);
}

template <bool Compact>
void sum_tiles(const PartitionLayout& layout, std::span<const Term> terms, View sums, Pass pass) {
  constexpr std::size_t kCachedOutputs = 32;
  for (std::size_t output = 0; output < layout.outputs; output += kCachedOutputs) {
    const View group =
        sums.channel_range(output, std::min(kCachedOutputs, layout.outputs - output));
    for (std::size_t tile = pass.first_tile; tile < pass.end_tile; ++tile) {
      sum_tile<Compact>(layout, terms, tile * layout.tile(), output, group, pass.adds);
    }
  }
}

void sum_terms_kernel(const PartitionLayout& layout, std::span<const Term> terms, View sums,
                      Pass pass) {
  layout.compact ? sum_tiles<true>(layout, terms, sums, pass)
                 : sum_tiles<false>(layout, terms, sums, pass);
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
HWY_EXPORT(add_both_kernel);
HWY_EXPORT(multiply_kernel);
HWY_EXPORT(multiply_add_kernel);
HWY_EXPORT(correlate_add_kernel);
HWY_EXPORT(store_partition_kernel);
HWY_EXPORT(sum_terms_kernel);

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

void add_both(ConstView a, ConstView b, View to) {
  HWY_DYNAMIC_DISPATCH(add_both_kernel)(a, b, to);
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

float store_partition(const PartitionLayout& layout, ConstView spectra, float* partition) {
  return HWY_DYNAMIC_DISPATCH(store_partition_kernel)(layout, spectra, partition);
}

void sum_terms(const PartitionLayout& layout, std::span<const Term> terms, View sums, Pass pass) {
  HWY_DYNAMIC_DISPATCH(sum_terms_kernel)(layout, terms, sums, pass);
}

}  // namespace roomwire
#endif
