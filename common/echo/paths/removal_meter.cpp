#include "echo/paths/removal_meter.hpp"

#include <numeric>

#include "echo/paths/pre_emphasis.hpp"

namespace roomwire {

namespace {

constexpr double kLevelMemoryS = 2.5;
/// If the level is lowered by this much, the far side is taken to play alone.
constexpr double kFarAloneDb = 10;
constexpr double kFarAloneIfMeasuredDb = 15;
constexpr double kAdaptedAllowanceDb = 6;
/// The best of many gaps is better than the echo really is.
constexpr double kLuckOfGap = 3;
/// A real room soon drifts until 27 dB are left of what a gap has shown, and then hardly further.
/// The rises, for each block, are about 2 dB and 0.2 dB a second.
constexpr double kLastingShare = 0.002;
constexpr double kQuickRise = 1.04;
constexpr double kSlowRise = 1.004;
/// The paths to a headset are mostly noise, and need not fit.
constexpr double kFaintEcho = 0.01;
constexpr double kMostDeparture = 0.02;

/// An offset is no sound.
double energy_without_dc(std::span<const float> samples) {
  const double sum = std::reduce(samples.begin(), samples.end(), 0.0);
  return std::max(0.0, energy(samples) - sum * sum / static_cast<double>(samples.size()));
}

}  // namespace

RemovalMeter::RemovalMeter(const EchoShape& shape, std::optional<double> checked_db)
    : levels_(shape.frames(kLevelMemoryS) / shape.block() * shape.microphones),
      checked_db_(checked_db),
      microphones_(shape.microphones) {
  for (PerBand<Band>& bands : microphones_) {
    for (Band& band : bands) band.least = gain_from_decibels(-2 * checked_db.value_or(0));
  }
}

void RemovalMeter::add_levels(std::span<const float> heard, std::span<const float> clean) {
  levels_[next_level_++ % levels_.size()] = {energy_without_dc(heard), energy_without_dc(clean)};
}

double RemovalMeter::lowered_db() const {
  double heard = 1e-20;
  double clean = 1e-20;
  for (const auto& [before, after] : levels_) {
    heard += before;
    clean += after;
  }
  return decibels(heard / clean);
}

void RemovalMeter::add(std::size_t microphone, const PathBlend::Block& block) {
  constexpr double kSmoothing = 1.0 / kBlocks;
  const PerBand<double> heard = band_powers(block.heard);
  const PerBand<double> error = band_powers(block.error);
  const PerBand<double> echo = band_powers(block.adapted);
  constexpr double kQuickSmoothing = 0.2;
  const PerBand<double> measured = band_powers(block.measured);
  departure_.resize(block.blended.size());
  std::ranges::transform(block.blended, block.measured, departure_.begin(), std::minus());
  const PerBand<double> departure = band_powers(departure_);
  const double lowered = lowered_db();
  // What has just been measured replaces what older gaps showed.
  const double floor = lowered > kFarAloneIfMeasuredDb ? gain_from_decibels(-2 * lowered) / 2 : 0;
  for (std::size_t index = 0; index < kBands; ++index) {
    Band& band = microphones_[microphone][index];
    if (echo[index] > band.echo / 10 && heard[index] > 0) {
      const double left = error[index] / heard[index];
      band.left[band.blocks++ % kBlocks] = static_cast<float>(left);
      const double rise = band.least < kLastingShare ? kQuickRise : kSlowRise;
      band.least = std::min(kLuckOfGap * left, std::max(floor, rise * band.least));
    }
    band.measured += kQuickSmoothing * (measured[index] - band.measured);
    band.departure += kQuickSmoothing * (departure[index] - band.departure);
    band.echo += kSmoothing * (echo[index] - band.echo);
  }
}

double RemovalMeter::Band::left_in_gaps() const {
  auto shares = left;
  const auto recent = std::span(shares).first(std::min(blocks, kBlocks));
  const auto chosen = recent.begin() + std::ssize(recent) / 8;
  std::ranges::nth_element(recent, chosen);
  return *chosen;
}

std::optional<double> RemovalMeter::removed_in_gaps_db(bool measured) const {
  double echo = 0;
  double left = 0;
  for (std::size_t microphone = 0; microphone < microphones_.size(); ++microphone) {
    const bool holds = measured && departure(microphone) <= kMostDeparture;
    for (std::size_t index = 0; index < kBands; ++index) {
      const Band& band = microphones_[microphone][index];
      if (band.blocks == 0) continue;
      const double power = band.echo / PreEmphasis::power_gain(centre_angle(index));
      echo += power;
      left += power * (holds ? band.least
                             : band.left_in_gaps() * gain_from_decibels(2 * kAdaptedAllowanceDb));
    }
  }
  if (left == 0) return std::nullopt;
  return decibels(echo / left);
}

std::optional<double> RemovalMeter::removed_db(bool checked) const {
  const std::optional<double> in_gaps = removed_in_gaps_db(checked);
  if (!in_gaps) return std::nullopt;
  const double lowered = std::max(0.0, lowered_db());
  const bool holds = checked && measured_paths_hold();
  if (lowered > (holds ? kFarAloneIfMeasuredDb : kFarAloneDb)) return lowered;
  return std::max(lowered, std::min(*in_gaps, checked_db_.value_or(*in_gaps)));
}

double RemovalMeter::power(std::size_t microphone, double Band::* part) const {
  PerBand<double> powers{};
  std::ranges::transform(microphones_[microphone], powers.begin(), part);
  return power_before_emphasis(powers);
}

double RemovalMeter::loudest_measured() const {
  double loudest = 1e-20;
  for (std::size_t microphone = 0; microphone < microphones_.size(); ++microphone) {
    loudest = std::max(loudest, power(microphone, &Band::measured));
  }
  return loudest;
}

double RemovalMeter::departure(std::size_t microphone) const {
  return power(microphone, &Band::departure) /
         std::max(power(microphone, &Band::measured), kFaintEcho * loudest_measured());
}

bool RemovalMeter::some_measured_paths_hold() const {
  const double loud = loudest_measured() / 10;
  for (std::size_t microphone = 0; microphone < microphones_.size(); ++microphone) {
    if (power(microphone, &Band::measured) > loud && departure(microphone) <= kMostDeparture)
      return true;
  }
  return false;
}

bool RemovalMeter::measured_paths_hold() const {
  for (std::size_t microphone = 0; microphone < microphones_.size(); ++microphone) {
    if (departure(microphone) > kMostDeparture) return false;
  }
  return true;
}

}  // namespace roomwire
