#include "echo/paths/removal_meter.hpp"

#include "echo/paths/pre_emphasis.hpp"

namespace roomwire {

RemovalMeter::RemovalMeter(const EchoShape& shape, std::optional<double> checked_db)
    : microphones_(shape.microphones) {
  for (PerBand<Band>& bands : microphones_) {
    for (Band& band : bands) band.least = gain_from_decibels(-2 * checked_db.value_or(0));
  }
}

void RemovalMeter::add(std::size_t microphone, const PathBlend::Block& block) {
  constexpr double kSmoothing = 1.0 / kBlocks;
  const PerBand<double> heard = band_powers(block.heard);
  const PerBand<double> error = band_powers(block.error);
  const PerBand<double> echo = band_powers(block.adapted);
  constexpr double kRise = 1.004;  // 0.2 dB a second.
  constexpr double kQuickSmoothing = 0.2;
  const PerBand<double> measured = band_powers(block.measured);
  departure_.resize(block.blended.size());
  std::ranges::transform(block.blended, block.measured, departure_.begin(), std::minus());
  const PerBand<double> departure = band_powers(departure_);
  for (std::size_t index = 0; index < kBands; ++index) {
    Band& band = microphones_[microphone][index];
    if (echo[index] > band.echo / 10 && heard[index] > 0) {
      const double left = error[index] / heard[index];
      band.left[band.blocks++ % kBlocks] = static_cast<float>(left);
      band.least = std::min(left, kRise * band.least);
    }
    band.measured += kQuickSmoothing * (measured[index] - band.measured);
    band.departure += kQuickSmoothing * (departure[index] - band.departure);
    band.echo += kSmoothing * (echo[index] - band.echo);
  }
}

std::optional<double> RemovalMeter::removed_db() const {
  double echo = 0;
  double left = 0;
  for (const PerBand<Band>& bands : microphones_) {
    for (std::size_t index = 0; index < kBands; ++index) {
      const Band& band = bands[index];
      if (band.blocks == 0) continue;
      auto shares = band.left;
      const auto recent = std::span(shares).first(std::min(band.blocks, kBlocks));
      const auto chosen = recent.begin() + std::ssize(recent) / 8;
      std::ranges::nth_element(recent, chosen);
      const double power = band.echo / PreEmphasis::power_gain(centre_angle(index));
      echo += power;
      left += power * (band.departs() ? *chosen : band.least);
    }
  }
  if (left == 0) return std::nullopt;
  return std::max(0.0, decibels(echo / left));
}

bool RemovalMeter::measured_paths_hold() const {
  return std::ranges::none_of(microphones_, [](const PerBand<Band>& bands) {
    Band all;
    for (std::size_t index = 0; index < kBands; ++index) {
      const double emphasis = PreEmphasis::power_gain(centre_angle(index));
      all.measured += bands[index].measured / emphasis;
      all.departure += bands[index].departure / emphasis;
    }
    return all.departs();
  });
}

}  // namespace roomwire
