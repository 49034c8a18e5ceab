#include "dsp/partition_products.hpp"

#include "dsp/kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/partition_products.cpp"
#include <hwy/foreach_target.h>  // Compiles this file once for each instruction set.

#include "dsp/complex_lanes.hpp"

HWY_BEFORE_NAMESPACE();
namespace roomwire::HWY_NAMESPACE {

constexpr std::size_t kHeader = PartitionLayout::kHeader;
constexpr std::size_t kWordsInLine = 16;
/// The terms that are summed in registers, between a load and a store of the sums.
constexpr std::size_t kMostTerms = 5;

// Integer bins share words. From its top, a word holds the real and imaginary parts of one bin, and
// then of bins further on in the tile. A part is read by shifting it to the top and converting the
// whole word, so the parts below it are a known error, which packing allows for.

/// Packs one output's tile into `count` words.
HWY_INLINE void pack(const float* real, std::size_t bins, Lanes gain, int bits, float* words,
                     std::size_t count) {
  for (std::size_t at = 0; at < count; at += kLanes) {
    auto word = hn::Zero(kIntTag);
    for (int shift = 0; shift < 32; shift += bits) {
      const std::size_t from_top = (32 - bits - shift) / bits;
      const Lanes part = hn::LoadU(kTag, real + from_top % 2 * bins + from_top / 2 * count + at);
      const Lanes below = hn::Mul(hn::ConvertTo(kTag, word), hn::Set(kTag, 1.0F / (1U << shift)));
      word = hn::Add(word, hn::ShiftLeftSame(hn::NearestInt(hn::MulSub(part, gain, below)), shift));
    }
    hn::StoreU(hn::BitCast(kTag, word), kTag, words + at);
  }
}

void store_partition_kernel(const PartitionLayout& layout, std::size_t bits, ConstView spectra,
                            float* partition) {
  const std::size_t tile = layout.tile();
  const std::size_t run = tile * bits / 16;
  for (std::size_t first = 0; first < layout.bins; first += tile) {
    float* const header = partition + first / tile * layout.tile_stride();
    float gain = 1;
    *header = 1;
    if (bits < 32) {
      const float peak = std::max({peak_of(spectra.slice(first, tile)),
                                   peak_of(spectra.slice(layout.bins + first, tile)), 1e-20F});
      gain = (static_cast<float>(1U << (bits - 1)) - 0.6F) / peak;
      *header = 1 / gain / static_cast<float>(1U << (32 - bits));
    }
    for (std::size_t output = 0; output < layout.outputs; ++output) {
      const float* real = &spectra[output][first];
      float* words = header + kHeader + output * run;
      if (bits < 32) {
        pack(real, layout.bins, hn::Set(kTag, gain), static_cast<int>(bits), words, run);
        continue;
      }
      for (std::size_t at = 0; at < tile; at += kLanes)
        store(load(real + at, layout.bins), words + at, tile);
    }
  }
}

/// The bins from `at` on, of a run of `tile`.
template <int Bits>
HWY_INLINE Complex unpack(const float* run, std::size_t at, std::size_t tile) {
  if constexpr (Bits == 32) {
    return load(run + at, tile);
  } else {
    constexpr std::size_t kWords = PartitionLayout::kLargestTile * Bits / 16;
    auto word = hn::BitCast(kIntTag, hn::LoadU(kTag, run + (Bits == 16 ? at : at % kWords)));
    if constexpr (Bits < 16)
      word = hn::ShiftLeftSame(word, static_cast<int>(at / kWords) * 2 * Bits);
    return {hn::ConvertTo(kTag, word), hn::ConvertTo(kTag, hn::ShiftLeft<Bits>(word))};
  }
}

/// One tile of a few terms of equal bits.
struct Batch {
  std::size_t tile = 0;
  std::size_t bins = 0;
  std::size_t count = 0;
  bool adds = false;
  /// For each term, the run of the next output, and what to ask memory for meanwhile. The runs
  /// are too short and too many for the processor's own prefetching.
  const float* runs[kMostTerms];
  const float* ahead[kMostTerms];
  /// Where the following batch starts to read.
  const float* next_runs[kMostTerms];
  const float* next_inputs[kMostTerms];
  /// Scaled, with each vector of real parts followed by its imaginary parts.
  HWY_ALIGN float inputs[kMostTerms][2 * PartitionLayout::kLargestTile];
};

/// Several outputs at once share the loads of the inputs, and hide each other's latency.
template <int Bits, std::size_t Outputs>
HWY_INLINE void add_to_outputs(const Batch& batch, float* totals, std::size_t stride) {
  constexpr std::size_t kWordsInStep = Outputs * kLanes * Bits / 16;
  const std::size_t tile = batch.tile;
  const std::size_t bins = batch.bins;
  const std::size_t run = tile * Bits / 16;
  for (std::size_t at = 0; at < tile; at += kLanes) {
    const std::size_t next_input = at + at % kWordsInLine / (kWordsInLine / 2) * bins;
    Complex sums[Outputs];
    for (std::size_t output = 0; output < Outputs; ++output) {
      float* total = totals + output * stride + at;
      sums[output] = batch.adds ? load(total, bins) : broadcast(0);
    }
    for (std::size_t term = 0; term < batch.count; ++term) {
      for (std::size_t word = 0; word < kWordsInStep; word += kWordsInLine)
        __builtin_prefetch(batch.ahead[term] + at / kLanes * kWordsInStep + word);
      __builtin_prefetch(batch.next_inputs[term] + next_input);
      if constexpr (kLanes == kWordsInLine) __builtin_prefetch(batch.next_inputs[term] + at + bins);
      const Complex input = load(&batch.inputs[term][2 * at], kLanes);
      for (std::size_t output = 0; output < Outputs; ++output) {
        const Complex filter = unpack<Bits>(batch.runs[term] + output * run, at, tile);
        sums[output] = multiply_add(input, filter, sums[output]);
      }
    }
    for (std::size_t output = 0; output < Outputs; ++output)
      store(sums[output], totals + output * stride + at, bins);
  }
}

template <int Bits>
void add_batch(Batch& batch, View sums) {
  const std::size_t outputs = sums.channels();
  const std::size_t stride = outputs > 1 ? sums[1].data() - sums[0].data() : 0;
  for (std::size_t first = 0, count = 0; first < outputs; first += count) {
    count = outputs - first == 5 ? 5 : std::min<std::size_t>(outputs - first, 4);
    for (std::size_t term = 0; term < batch.count; ++term) {
      batch.ahead[term] = first + count < outputs
                              ? batch.runs[term] + count * batch.tile * Bits / 16
                              : batch.next_runs[term];
    }
    float* const totals = sums[first].data();
    if (count == 1) add_to_outputs<Bits, 1>(batch, totals, stride);
    if (count == 2) add_to_outputs<Bits, 2>(batch, totals, stride);
    if (count == 3) add_to_outputs<Bits, 3>(batch, totals, stride);
    if (count == 4) add_to_outputs<Bits, 4>(batch, totals, stride);
    if (count == 5) add_to_outputs<Bits, 5>(batch, totals, stride);
    std::copy_n(batch.ahead, batch.count, batch.runs);
  }
}

/// Takes the first few terms, or all that are left of their bits.
HWY_INLINE void fill_batch(Batch& batch, std::span<const Term> terms, std::size_t first_bin,
                           std::size_t offset) {
  const std::size_t tile = batch.tile;
  const std::size_t bins = batch.bins;
  // Two even batches are better than a full one and a scrap.
  const std::size_t most =
      terms.size() <= kMostTerms ? terms.size() : std::min(kMostTerms, (terms.size() + 1) / 2);
  for (batch.count = 0; batch.count < most && terms[batch.count].bits == terms[0].bits;
       ++batch.count) {
    const Term& term = terms[batch.count];
    const Lanes scale = hn::Set(kTag, term.scale * term.partition[offset]);
    const float* real = term.input + first_bin;
    float* const input = batch.inputs[batch.count];
    for (std::size_t at = 0; at < tile; at += kLanes)
      store(scaled(load(real + at, bins), scale), input + 2 * at, kLanes);
    batch.runs[batch.count] = term.partition + offset + kHeader;
  }
}

/// The following batch is the terms after the first `done`, and then those of the next tile.
HWY_INLINE void look_ahead(Batch& batch, const PartitionLayout& layout, std::span<const Term> terms,
                           std::size_t done, std::size_t tile) {
  const std::size_t stride = layout.tile_stride();
  const std::size_t tile_after = std::min(tile + 1, layout.tiles() - 1);
  for (std::size_t term = 0; term < batch.count; ++term) {
    const bool wraps = done + term >= terms.size();
    const Term& next = terms[done + term - (wraps ? terms.size() : 0)];
    const std::size_t next_tile = wraps ? tile_after : tile;
    __builtin_prefetch(next.partition + next_tile * stride);
    batch.next_runs[term] = next.partition + next_tile * stride + kHeader;
    batch.next_inputs[term] = next.input + next_tile * batch.tile;
  }
}

void sum_terms_kernel(const PartitionLayout& layout, std::span<const Term> terms, View sums,
                      Pass pass) {
  const std::size_t stride = layout.tile_stride();
  Batch batch;
  batch.tile = layout.tile();
  batch.bins = layout.bins;
  for (std::size_t tile = pass.first_tile; tile < pass.end_tile; ++tile) {
    const View totals = sums.slice(tile * batch.tile, batch.tile);
    batch.adds = pass.adds;
    std::size_t done = 0;
    do {  // With no terms, it still clears the sums.
      const std::size_t bits = terms.empty() ? 32 : terms[done].bits;
      fill_batch(batch, terms.subspan(done), tile * batch.tile, tile * stride);
      done += batch.count;
      look_ahead(batch, layout, terms, done, tile);
      if (bits == 32) add_batch<32>(batch, totals);
      if (bits == 16) add_batch<16>(batch, totals);
      if (bits == 8) add_batch<8>(batch, totals);
      if (bits == 4) add_batch<4>(batch, totals);
      batch.adds = true;
    } while (done < terms.size());
  }
}

}  // namespace roomwire::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace roomwire {

HWY_EXPORT(store_partition_kernel);
HWY_EXPORT(sum_terms_kernel);

void store_partition(const PartitionLayout& layout, std::size_t bits, ConstView spectra,
                     float* partition) {
  HWY_DYNAMIC_DISPATCH(store_partition_kernel)(layout, bits, spectra, partition);
}

void sum_terms(const PartitionLayout& layout, std::span<const Term> terms, View sums, Pass pass) {
  HWY_DYNAMIC_DISPATCH(sum_terms_kernel)(layout, terms, sums, pass);
}

}  // namespace roomwire
#endif
