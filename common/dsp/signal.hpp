#pragma once

#include <algorithm>
#include <cstddef>
#include <new>
#include <span>
#include <vector>

#include "realtime/invariant.hpp"

namespace roomwire {

/// Starts every allocation on a cache line, so that no vector load straddles two.
template <typename T>
struct CacheLineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};

  T* allocate(std::size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), kAlignment));
  }
  void deallocate(T* memory, std::size_t /*count*/) { ::operator delete(memory, kAlignment); }
  bool operator==(const CacheLineAllocator&) const = default;
};

using Samples = std::vector<float, CacheLineAllocator<float>>;

/// A borrowed run of frames, stored channel by channel.
template <typename Sample>
class BasicView {
 public:
  BasicView() = default;
  BasicView(Sample* first, std::size_t channels, std::size_t frames, std::size_t stride)
      : first_(first), channels_(channels), frames_(frames), stride_(stride) {}
  operator BasicView<const Sample>() const { return {first_, channels_, frames_, stride_}; }

  std::size_t channels() const { return channels_; }
  std::size_t frames() const { return frames_; }
  std::span<Sample> operator[](std::size_t channel) const {
    ROOMWIRE_ASSERT(channel < channels_);
    return {first_ + channel * stride_, frames_};
  }
  BasicView slice(std::size_t first_frame, std::size_t count) const {
    ROOMWIRE_ASSERT(first_frame + count <= frames_);
    // A view of no channels may have no memory to point into.
    return {channels_ > 0 ? first_ + first_frame : first_, channels_, count, stride_};
  }
  BasicView channel_range(std::size_t first_channel, std::size_t count) const {
    ROOMWIRE_ASSERT(first_channel + count <= channels_);
    return {first_ + first_channel * stride_, count, frames_, stride_};
  }

 private:
  Sample* first_ = nullptr;
  std::size_t channels_ = 0;
  std::size_t frames_ = 0;
  std::size_t stride_ = 0;
};

using View = BasicView<float>;
using ConstView = BasicView<const float>;

/// Owns multichannel sound or a multichannel impulse response. It starts silent.
class Signal {
 public:
  Signal() = default;
  Signal(std::size_t channels, std::size_t frames)
      : samples_(channels * frames), channels_(channels), frames_(frames) {}

  std::size_t channels() const { return channels_; }
  std::size_t frames() const { return frames_; }
  View view() { return {samples_.data(), channels_, frames_, frames_}; }
  ConstView view() const { return {samples_.data(), channels_, frames_, frames_}; }
  operator View() { return view(); }
  operator ConstView() const { return view(); }
  std::span<float> operator[](std::size_t channel) { return view()[channel]; }
  std::span<const float> operator[](std::size_t channel) const { return view()[channel]; }
  View slice(std::size_t first, std::size_t count) { return view().slice(first, count); }
  ConstView slice(std::size_t first, std::size_t count) const { return view().slice(first, count); }
  /// Every channel, end to end.
  std::span<float> samples() { return samples_; }
  std::span<const float> samples() const { return samples_; }

 private:
  Samples samples_;
  std::size_t channels_ = 0;
  std::size_t frames_ = 0;
};

/// Filters from each input to every output: matrix[input][output] is a run of taps.
using FilterMatrix = std::vector<Signal>;

void silence(View signal);
/// `to` needs at least the channels and frames of `from`, in both of these.
void copy(ConstView from, View to);
void add(ConstView from, View to, float gain = 1);
double energy(std::span<const float> samples);
double energy(ConstView signal);
/// A copy that is cut, or padded with silence, to `frames`.
Signal resized(ConstView signal, std::size_t frames);
/// 10 log10 of a power ratio, with a floor of -300 dB.
double decibels(double power_ratio);
double gain_from_decibels(double level_db);
/// Power of `wanted` over that of the difference, in dB, with no gain or delay fitted. Frames that
/// `got` lacks count as silence.
double snr_db(ConstView wanted, ConstView got);

}  // namespace roomwire
