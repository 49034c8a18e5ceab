#include "dsp/partition_products.hpp"

#include "dsp/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/partition_products.cpp"
#include <hwy/foreach_target.h>  // Compiles this file once for each instruction set.

#include "dsp/complex_lanes.hpp"

HWY_BEFORE_NAMESPACE();
namespace roomwire::HWY_NAMESPACE {

constexpr std::size_t kHeader = PartitionLayout::kHeader;
constexpr std::size_t kGroup = PartitionLayout::kGroup;
constexpr std::size_t kWordsInLine = 16;
/// The terms that are summed in registers, between a load and a store of the sums. Each is three
/// streams from memory, and more of those only queue.
constexpr std::size_t kMostTerms = 3;
/// How far ahead filters and inputs are asked for.
constexpr std::size_t kWordsAhead = 256;
constexpr std::size_t kBinsAhead = 48;

// Integer bins share words. From its top, a word holds the real and imaginary parts of one bin, and
// then of that lane in the next vectors. A part is read by shifting it to the top and converting
// the whole word, so the parts below it are a known error, which packing allows for.

HWY_INLINE Lanes pack(const float* real, std::size_t bins, Lanes gain, int bits) {
  auto word = hn::Zero(kIntTag);
  for (int shift = 0, from_top = 32 / bits - 1; shift < 32; shift += bits, --from_top) {
    const Lanes part = hn::LoadU(kTag, real + from_top % 2 * bins + from_top / 2 * kLanes);
    const Lanes below = hn::Mul(hn::ConvertTo(kTag, word), hn::Set(kTag, 1.0F / (1U << shift)));
    word = hn::Add(word, hn::ShiftLeftSame(hn::NearestInt(hn::MulSub(part, gain, below)), shift));
  }
  return hn::BitCast(kTag, word);
}

HWY_INLINE void store_floats(ConstView real, std::size_t bins, float* tile) {
  const Lanes scale = hn::Set(kTag, 1 / static_cast<float>(bins));
  for (std::size_t output = 0; output < real.channels(); ++output) {
    const float* const from = real[output].data();
    for (std::size_t at = 0; at < real.frames(); at += kLanes) {
      store(scaled(load(from + at, bins), scale),
            tile + kHeader + 2 * (at * real.channels() + output * kLanes), kLanes);
    }
  }
}

HWY_INLINE void store_integers(ConstView real, std::size_t bins, float peak, int bits,
                               float* tile) {
  const float gain = (static_cast<float>(1U << (bits - 1)) - 0.6F) / peak;
  *tile = 1 / gain / static_cast<float>(1U << (32 - bits)) / static_cast<float>(bins);
  const std::size_t words = real.frames() * bits / 16;
  for (std::size_t output = 0; output < real.channels(); ++output) {
    const float* const from = real[output].data();
    for (std::size_t at = 0; at < words; at += kLanes) {
      hn::StoreU(pack(from + at * 16 / bits, bins, hn::Set(kTag, gain), bits), kTag,
                 tile + kHeader + at * real.channels() + output * kLanes);
    }
  }
}

void store_partition_kernel(const PartitionLayout& layout, std::size_t bits, std::size_t group,
                            ConstView spectra, float* partition) {
  for (std::size_t tile = 0; tile < layout.tiles(); ++tile) {
    const ConstView real = spectra.slice(tile * layout.tile(), layout.tile());
    float* const to = partition + layout.tile_offset(group, tile, bits);
    if (bits == 32) {
      store_floats(real, layout.bins, to);
      continue;
    }
    const ConstView imaginary = spectra.slice(layout.bins + tile * layout.tile(), layout.tile());
    const float peak = std::max({peak_of(real), peak_of(imaginary), 1e-15F});
    store_integers(real, layout.bins, peak, static_cast<int>(bits), to);
  }
}

/// The bins that come `Turn` vectors after the first that these words hold.
template <int Bits, int Turn>
HWY_INLINE Complex unpack(const float* words) {
  if constexpr (Bits == 32) {
    return load(words, kLanes);
  } else {
    const auto word = hn::BitCast(kIntTag, hn::LoadU(kTag, words));
    return {hn::ConvertTo(kTag, hn::ShiftLeft<2 * Turn * Bits>(word)),
            hn::ConvertTo(kTag, hn::ShiftLeft<(2 * Turn + 1) * Bits>(word))};
  }
}

/// One tile of a few terms of equal bits.
struct Batch {
  struct Operands {
    const float* input;
    const float* filter;
  };

  std::size_t tile = 0;
  std::size_t bins = 0;
  bool adds = false;
  std::span<const Operands> terms;
};

/// Asks memory for later bins. The streams are too many for the processor's own prefetching.
template <int Bits, std::size_t Outputs>
HWY_INLINE void prefetch(Batch::Operands term, std::size_t at, std::size_t bins) {
  const float* words = term.filter + at * Outputs * Bits / 16 + kWordsAhead;
  for (std::size_t word = 0; word < Outputs * kLanes * Bits / 16; word += kWordsInLine)
    __builtin_prefetch(words + word);
  // A narrower vector takes turns at the real and the imaginary parts.
  const float* input = term.input + at + kBinsAhead;
  __builtin_prefetch(input + at % kWordsInLine / (kWordsInLine / 2) * bins);
  if constexpr (kLanes == kWordsInLine) __builtin_prefetch(input + bins);
}

/// One vector of bins from `first` on, and then the others that share its words.
template <int Bits, std::size_t Outputs, int Turn = 0>
HWY_INLINE void add_vectors(const Batch& batch, std::size_t first, float* totals,
                            std::size_t stride) {
  constexpr std::size_t kWordsOfOutput = Bits == 32 ? 2 * kLanes : kLanes;
  const std::size_t at = first + Turn * kLanes;
  Complex sums[Outputs];
  for (Complex& sum : sums) sum = broadcast(0);
  for (std::size_t output = 0; batch.adds && output < Outputs; ++output)
    sums[output] = load(totals + output * stride + at, batch.bins);
  HWY_UNROLL(1)
  for (const Batch::Operands term : batch.terms) {
    prefetch<Bits, Outputs>(term, at, batch.bins);
    Complex input = load(term.input + at, batch.bins);
    if constexpr (Bits < 32) input = scaled(input, hn::Set(kTag, *term.filter));
    const float* words = term.filter + kHeader + first * Outputs * Bits / 16;
    for (std::size_t output = 0; output < Outputs; ++output) {
      const Complex filter = unpack<Bits, Turn>(words + output * kWordsOfOutput);
      sums[output] = multiply_add(input, filter, sums[output]);
    }
  }
  for (std::size_t output = 0; output < Outputs; ++output)
    store(sums[output], totals + output * stride + at, batch.bins);
  if constexpr (2 * (Turn + 1) * Bits < 32)
    add_vectors<Bits, Outputs, Turn + 1>(batch, first, totals, stride);
}

/// The batch is a copy, so that the compiler knows that no sum is stored over it.
template <int Bits, std::size_t Outputs>
HWY_NOINLINE void add_batch(Batch batch, float* totals, std::size_t stride) {
  for (std::size_t first = 0; first < batch.tile; first += kLanes * std::max(16 / Bits, 1))
    add_vectors<Bits, Outputs>(batch, first, totals, stride);
}

/// The first few terms, or all that are left of their bits.
HWY_INLINE std::span<const Term> next_terms(std::span<const Term> terms) {
  // Two even batches are better than a full one and a scrap.
  const std::size_t most =
      terms.size() <= kMostTerms ? terms.size() : std::min(kMostTerms, (terms.size() + 1) / 2);
  std::size_t count = 0;
  while (count < most && terms[count].bits == terms[0].bits) ++count;
  return terms.first(count);
}

template <std::size_t Outputs>
void sum_tile(const PartitionLayout& layout, std::span<const Term> terms, View sums, Pass pass,
              std::size_t tile) {
  if constexpr (Outputs > 1) {
    if (sums.channels() < Outputs) return sum_tile<Outputs - 1>(layout, terms, sums, pass, tile);
  }
  const std::size_t stride = Outputs > 1 ? sums[1].data() - sums[0].data() : 0;
  float* const totals = &sums[0][tile * layout.tile()];
  Batch batch{.tile = layout.tile(), .bins = layout.bins, .adds = pass.adds};
  Batch::Operands operands[kMostTerms];
  do {  // With no terms, it still clears the sums.
    const std::span<const Term> taken = next_terms(terms);
    const std::size_t bits = taken.empty() ? 32 : taken[0].bits;
    const std::size_t offset = layout.tile_offset(pass.group, tile, bits);
    for (std::size_t term = 0; term < taken.size(); ++term)
      operands[term] = {taken[term].input + tile * batch.tile, taken[term].partition + offset};
    batch.terms = {operands, taken.size()};
    if (bits == 32) add_batch<32, Outputs>(batch, totals, stride);
    if (bits == 16) add_batch<16, Outputs>(batch, totals, stride);
    if (bits == 8) add_batch<8, Outputs>(batch, totals, stride);
    if (bits == 4) add_batch<4, Outputs>(batch, totals, stride);
    batch.adds = true;
    terms = terms.subspan(taken.size());
  } while (!terms.empty());
}

void sum_terms_kernel(const PartitionLayout& layout, std::span<const Term> terms, View sums,
                      Pass pass) {
  ROOMWIRE_ASSERT(sums.channels() == layout.outputs_in(pass.group));
  for (std::size_t tile = pass.first_tile; tile < pass.end_tile; ++tile)
    sum_tile<kGroup>(layout, terms, sums, pass, tile);
}

}  // namespace roomwire::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace roomwire {

HWY_EXPORT(store_partition_kernel);
HWY_EXPORT(sum_terms_kernel);

void store_partition(const PartitionLayout& layout, std::size_t bits, std::size_t group,
                     ConstView spectra, float* partition) {
  HWY_DYNAMIC_DISPATCH(store_partition_kernel)(layout, bits, group, spectra, partition);
}

void sum_terms(const PartitionLayout& layout, std::span<const Term> terms, View sums, Pass pass) {
  HWY_DYNAMIC_DISPATCH(sum_terms_kernel)(layout, terms, sums, pass);
}

}  // namespace roomwire
#endif
