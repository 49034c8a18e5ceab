#pragma once

#include <functional>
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
  bool operator==(const Fec&) const = default;
  /// The next cheaper.
  Fec weakened() const;
};

/// Chooses the FEC that leaves least to be heard: what is still lost, the coding noise for the
/// bytes that it takes, and the wait for it. It goes by the worst loss of the last seconds.
class FecPlanner {
 public:
  struct Terms {
    /// 0 if some decoder may not know parity.
    std::size_t most_symbols = 0;
    /// False where none may ever come.
    bool expects_reports = true;
    /// The squared audible error of the sound that would be left beside this FEC.
    std::function<double(const Fec&)> coding_error;
  };

  FecPlanner(std::optional<std::size_t> fixed_copies, double frame_seconds, double now);

  /// `loss` is a share of datagrams, and `burst` is in seconds.
  void hear(double now, double loss, double burst);
  Fec plan(double now, const Terms& terms);

 private:
  /// With the share of frames that it would leave lost.
  struct Candidate {
    Fec fec;
    double loss = 0;
  };

  std::vector<Candidate> candidates(std::size_t most_symbols) const;
  Fec best_of(const std::vector<Candidate>& candidates, const Terms& terms);
  /// One copy or none, for a link of which nothing is known.
  Fec guess(std::size_t span, const Terms& terms);

  std::optional<std::size_t> fixed_copies_;
  double frame_seconds_;
  double started_at_;
  std::optional<double> first_report_;
  Recent losses_;
  Recent bursts_;
  Fec chosen_;
  std::size_t span_ = 0;
  double span_needed_at_ = 0;
};

}  // namespace roomwire
