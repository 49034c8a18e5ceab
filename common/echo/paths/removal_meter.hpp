#pragma once

#include <optional>
#include <vector>

#include "echo/paths/path_blend.hpp"

namespace roomwire {

/// Measures the echo that is removed (ERLE).
///
/// While the far side is much the louder, that is simply how far the canceller lowers the level.
/// While both sides play, the local sound hides what is left. It then takes, in each band, the
/// blocks in which the level was lowered most, where the local players left a gap. Adapted paths
/// remove some notes far better than others, so for them an allowance is taken off.
class RemovalMeter {
 public:
  /// A sound check has shown that `checked_db` is removed.
  explicit RemovalMeter(const EchoShape& shape, std::optional<double> checked_db = {});

  /// One microphone's block, before and after the canceller.
  void add_levels(std::span<const float> heard, std::span<const float> clean);
  void add(std::size_t microphone, const PathBlend::Block& block);
  /// `checked` says that the measured paths are those of a sound check.
  std::optional<double> removed_db(bool checked) const;
  /// How far the level has lately been lowered. No less echo than that is removed.
  double lowered_db() const;
  /// How far the blend is from the measured paths, as a share of their echo's power.
  double departure(std::size_t microphone) const;
  /// At every microphone, in the bands that hold most of its echo.
  bool measured_paths_hold() const;
  /// At any microphone that they expect much echo in.
  bool some_measured_paths_hold() const;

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

    double left_in_gaps() const;
  };

  double power(std::size_t microphone, double Band::* part) const;
  double loudest_measured() const;
  std::optional<double> removed_in_gaps_db(bool measured) const;

  /// The energies of the last blocks of playing, before and after, of all microphones.
  std::vector<std::pair<double, double>> levels_;
  std::size_t next_level_ = 0;
  std::optional<double> checked_db_;
  std::vector<PerBand<Band>> microphones_;
  Bins departure_;
};

}  // namespace roomwire
