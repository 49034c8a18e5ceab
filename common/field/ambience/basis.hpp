#pragma once

#include <bitset>
#include <cstdint>
#include <span>
#include <vector>

#include "dsp/signal.hpp"

namespace roomwire {

constexpr std::size_t kMostAmbienceChannels = 64;

/// A weight for each microphone, rounded as it travels. Only the weights' ratios matter.
struct BasisPattern {
  static constexpr unsigned kFewestBits = 4;
  static constexpr unsigned kMostBits = 8;

  unsigned bits = kFewestBits;
  std::vector<std::int8_t> weights;

  static BasisPattern rounded(std::span<const float> weights, unsigned bits);
  /// One microphone as it is.
  static BasisPattern plain(std::size_t microphone, std::size_t microphones);
  /// What one takes of a frame, with its header.
  static std::size_t bytes(std::size_t microphones, unsigned bits) {
    return 1 + (microphones * bits + 7) / 8;
  }
};

/// Makes each row of `rows` from `first` on a unit vector at right angles to those before it
/// (Gram-Schmidt). A row that adds nothing to them becomes zero.
void orthonormalise(View rows, std::size_t first);

/// Which mixture of the microphones each ambience channel is. The sites agree on one pattern for
/// each channel, and both make an orthonormal matrix of them. So patterns can be coarse, and be
/// replaced one at a time: the later channels give way. Only the constructor allocates.
class Basis {
 public:
  /// Starts with cosines, which spread every channel over all the microphones.
  explicit Basis(std::size_t microphones);

  std::size_t channels() const { return patterns_.channels(); }
  std::size_t microphones() const { return patterns_.frames(); }
  void set(std::size_t channel, std::span<const std::int8_t> weights);
  /// Makes each channel its own microphone.
  void make_plain();
  bool is_plain(std::size_t channel) const { return plain_[channel]; }
  bool is_plain() const { return plain_.count() == channels(); }
  /// matrix()[channel][microphone]
  ConstView matrix();

 private:
  Signal patterns_;
  Signal matrix_;
  std::size_t up_to_date_ = 0;
  std::bitset<kMostAmbienceChannels> plain_;
};

/// microphones = channels x matrix, where the matrix glides from `from` to `to` over the view's
/// length. Does not allocate.
void mix(ConstView channels, ConstView from, ConstView to, View microphones);
/// The channels from which mix() gets nearest to `microphones`.
void unmix(ConstView microphones, ConstView from, ConstView to, View channels);

}  // namespace roomwire
