#pragma once

#include <memory>
#include <optional>

#include "field/ambience/bands.hpp"
#include "field/ambience/basis.hpp"

namespace roomwire {

/// Keeps a Basis near the principal components of the latest sound, one pattern at a time, and only
/// where a new pattern saves more bytes than it takes to send.
class BasisTracker {
 public:
  struct Proposal {
    std::size_t channel = 0;
    Pattern pattern;
  };

  BasisTracker(const Framing& framing, std::size_t microphones);
  ~BasisTracker();

  /// Takes the frame that is about to be coded, so that a sudden sound is met at once. `price` is
  /// the error that one more byte would have removed from the frame before.
  void hear(ConstView frame, float price);
  /// The most rewarding change to the first `channels` channels that fits in `bytes`, if any pays
  /// for `markup` times its size.
  std::optional<Proposal> propose(Basis& basis, std::size_t channels, std::size_t bytes,
                                  float markup);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// The energies of the principal components of `sound`, strongest first.
std::vector<float> principal_energies(ConstView sound);

}  // namespace roomwire
