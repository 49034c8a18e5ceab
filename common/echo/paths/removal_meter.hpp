#pragma once

#include <optional>
#include <vector>

#include "echo/paths/path_blend.hpp"

namespace roomwire {

/// Measures the echo that is removed (ERLE) while both sides play. In each band, it takes the
/// recent block in which the canceller lowered the level most, which is one where the local players
/// left a gap. The bands then count by how much echo they hold.
///
/// Adapted paths remove some notes far better than others, so where they have taken over it takes a
/// more ordinary block.
class RemovalMeter {
 public:
  /// A sound check has shown that `checked_db` is removed.
  explicit RemovalMeter(const EchoShape& shape, std::optional<double> checked_db = {});

  void add(std::size_t microphone, const PathBlend::Block& block);
  std::optional<double> removed_db() const;
  /// At every microphone, in the bands that hold most of its echo.
  bool measured_paths_hold() const;

 private:
  /// About 5 s.
  static constexpr std::size_t kBlocks = 64;

  struct Band {
    double echo = 0;
    /// The powers of the measured paths' echo, and of what the blend changes in it, lately.
    double measured = 0;
    double departure = 0;
    /// The share of the power that was left, in each recent block that had echo.
    std::array<float, kBlocks> left{};
    std::size_t blocks = 0;
    /// The least of those shares. It rises slowly, so that it outlasts playing with no gaps.
    double least = 1;

    bool departs() const { return departure > 0.02 * measured; }
  };

  std::vector<PerBand<Band>> microphones_;
  Bins departure_;
};

}  // namespace roomwire
