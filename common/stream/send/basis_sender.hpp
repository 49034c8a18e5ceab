#pragma once

#include <optional>
#include <vector>

#include "field/ambience/basis_tracker.hpp"
#include "stream/wire/ambience_frame.hpp"

namespace roomwire {

/// Keeps the decoders' Basis the same as the encoder's. Patterns are few and large, so they come on
/// top of a frame's allowance, and are held to a share of it over time. The budget makes that up.
class BasisSender {
 public:
  explicit BasisSender(std::size_t microphones);

  Basis& basis() { return basis_; }
  bool rotates() const { return tracker_.rotates(); }
  /// The most that write() adds to a frame.
  std::size_t most_bytes() const;

  /// Begins a frame that has `bytes`, and takes a step towards the basis that suits `sound`.
  void steer(const SpatialStatistics& sound, BasisTracker::Coding coding, double seconds,
             std::size_t bytes, bool lossy);
  /// Writes that step's patterns, and repeats some of the first `channels` for decoders that joined
  /// late or lost them.
  void write(AmbienceWriter& writer, std::size_t channels);

 private:
  struct Channel {
    /// Absent while it is the one that every decoder starts with.
    std::optional<BasisPattern> pattern;
    double due = 0;
  };

  void start_plain();
  std::size_t bytes_of(const BasisPattern& pattern) const;

  Basis basis_;
  BasisTracker tracker_;
  std::vector<Channel> channels_;
  std::vector<BasisTracker::Change> changes_;
  double now_ = 0;
  bool lossy_ = false;
  /// In bytes.
  double change_credit_ = 0;
  double repeat_credit_ = 0;
};

}  // namespace roomwire
