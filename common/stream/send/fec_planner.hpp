#pragma once

#include <optional>

#include "stream/wire/parity.hpp"
#include "stream/wire/recent.hpp"

namespace roomwire {

/// The forward error correction that goes with each frame: copies of earlier frames, which every
/// decoder can use, or parity, which takes fewer bits.
struct Fec {
  std::size_t copies = 0;
  std::size_t parity_symbols = 0;
  /// How many frames back it reaches, and so how long a decoder waits for it.
  std::size_t span = 0;

  /// The copies are spread evenly over the span. Copy 0 is the new frame itself.
  std::size_t age_of(std::size_t copy) const {
    return copy == 0 ? 0 : copy * std::max(span, copies) / copies;
  }
  double parity() const { return static_cast<double>(parity_symbols) / kSymbolsInPart; }
  /// What it adds to the rate, as a share of the sound.
  double overhead() const { return static_cast<double>(copies) + parity(); }
  /// The next cheaper.
  Fec weakened() const;
};

/// Chooses the cheapest FEC that serves every decoder. It rises at once and falls slowly.
class FecPlanner {
 public:
  FecPlanner(std::optional<std::size_t> fixed_copies, double frame_seconds, double now);

  /// `loss` is a share of datagrams, and `burst` is in seconds.
  void hear(double now, double loss, double burst);
  /// `most_symbols` is 0 if some decoder may not know parity. `expects_reports` is false where
  /// none may ever come.
  Fec plan(double now, std::size_t most_symbols, bool expects_reports);

 private:
  Fec against_bursts(std::size_t most_symbols) const;
  Fec against_scattered(double loss, std::size_t most_symbols) const;

  std::optional<std::size_t> fixed_copies_;
  double frame_seconds_;
  double started_at_;
  std::optional<double> first_report_;
  Recent losses_;
  Recent bursts_;
  std::size_t span_ = 0;
  double span_needed_at_ = 0;
};

}  // namespace roomwire
