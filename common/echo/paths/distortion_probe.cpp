#include "echo/paths/distortion_probe.hpp"

#include <numeric>

namespace roomwire {
namespace {

constexpr std::size_t kBlocksInTurn = 12;
/// A cube counts if it explains this share of the weighted error, and has this share of the echo's
/// power.
constexpr double kShareOfError = 0.05;
constexpr double kShareOfEcho = 1e-3;
constexpr int kTurnsHeld = 3;

EchoShape one_loudspeaker(EchoShape shape) {
  shape.loudspeakers = 1;
  return shape;
}

double total(const PerBand<double>& powers) {
  return std::reduce(powers.begin(), powers.end());
}

}  // namespace

DistortionProbe::DistortionProbe(const EchoShape& shape)
    : partitions_(shape.partitions()),
      analyser_(shape),
      history_(one_loudspeaker(shape)),
      cube_(1, shape.block()),
      findings_(shape.loudspeakers) {}

void DistortionProbe::push(ConstView feeds) {
  if (++blocks_ > partitions_ + kBlocksInTurn) {
    int& finding = findings_[loudspeaker_];
    finding = distorts() ? kTurnsHeld : std::max(0, finding - 1);
    loudspeaker_ = (loudspeaker_ + 1) % findings_.size();
    blocks_ = 1;
    sums_ = {};
  }
  // Less the part of the cube that is only a change of gain.
  const std::span<const float> feed = feeds[loudspeaker_];
  double fourth = 0;
  for (const float sample : feed) fourth += sample * sample * sample * sample;
  const auto linear = static_cast<float>(fourth / (energy(feed) + 1e-20));
  std::ranges::transform(feed, cube_[0].begin(),
                         [&](float sample) { return sample * (sample * sample - linear); });
  emphasis_.process(cube_, cube_);
  history_.push(cube_);
}

void DistortionProbe::add(std::size_t microphone, BlockPaths& paths,
                          const PathBlend::Block& block) {
  if (blocks_ <= partitions_) return;  // The history still holds the last loudspeaker's.
  analyser_.analyse(paths.echo_from(loudspeaker_, history_, microphone), cube_echo_);
  for (const Evidence& band : weigh(block.error, cube_echo_, block.weights)) {
    sums_.cube.agreement += band.agreement;
    sums_.cube.information += band.information;
  }
  sums_.weighted_error += static_cast<double>(block.error.size());  // Weights make each bin 1.
  sums_.cube_power += total(band_powers(cube_echo_));
  sums_.echo_power += total(band_powers(block.blended));
}

bool DistortionProbe::distorts() const {
  if (sums_.cube.agreement >= 0) return false;  // Overload flattens the peaks.
  const double factor = sums_.cube.agreement / sums_.cube.information;
  return factor * sums_.cube.agreement > kShareOfError * sums_.weighted_error &&
         factor * factor * sums_.cube_power > kShareOfEcho * sums_.echo_power;
}

std::vector<std::size_t> DistortionProbe::distorting() const {
  std::vector<std::size_t> found;
  for (std::size_t loudspeaker = 0; loudspeaker < findings_.size(); ++loudspeaker) {
    if (findings_[loudspeaker] > 0) found.push_back(loudspeaker);
  }
  return found;
}

}  // namespace roomwire
