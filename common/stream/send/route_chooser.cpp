#include "stream/send/route_chooser.hpp"

#include <cmath>

#include "field/ambience/basis_tracker.hpp"
#include "field/hearing/hearing.hpp"

namespace roomwire {
namespace {

/// A change costs a little accuracy while it lasts, so the other route must have under this share
/// of the error. Its further lead, in nepers, must add up to this many seconds: a tenfold lead
/// decides at once, and a small one only if it lasts. In the first seconds there is nothing to keep
/// to.
constexpr float kMargin = 0.85F;
constexpr double kEvidence = 0.5;
constexpr double kFirstEvidence = 0.05;
constexpr double kFirstSeconds = 1.5;
/// Errors under 0.02 dB do not decide. The sources then take fewer bits.
constexpr float kInaudibleError = 0.0004F;

/// Levels do not show all that the waveform does where loudspeakers add up, as for the direction of
/// a voice. So an SNR under 25 dB counts too: 16 dB as much as an audible error of 0.75 dB.
constexpr float kWaveformWorth = 25;
constexpr float kHarmlessNoise = 0.003F;

float badness_of(const Forecast& forecast) {
  return forecast.audible + kWaveformWorth * std::max(0.F, forecast.waveform - kHarmlessNoise);
}

std::vector<Stakes> stakes_of_channels(const Route& route) {
  const SpatialStatistics& ambience = *route.ambience;
  const std::span<const float> shares = ambience.component_shares();
  const bool rotated = BasisTracker::is_worth_rotating(ambience, false);
  const float penalty = rotated ? std::pow(10.F, BasisTracker::kRotationPenaltyDb / 10) : 1;
  std::vector<Stakes> channels;
  for (const float component : shares) {
    const float share = rotated ? std::max(component, 0.F) : 1 / static_cast<float>(shares.size());
    Bands audible{};
    add(ambience.audibility(), audible, share);
    ResidualTraits traits = route.traits;
    for (float& each : traits.penalties) each *= penalty;
    // A component is in about a third of the feeds.
    add(ambience.share_of_power(),
        channels.emplace_back(ambience_stakes(audible, 3, traits)).waveform, share);
  }
  return channels;
}

}  // namespace

Forecast forecast_for(const Route& route, std::size_t bytes) {
  std::vector<std::vector<Offer>> menus;
  std::vector<Stakes> stakes;
  if (route.sources != nullptr) {
    menus = route.sources->usual_menus(route.use, bytes);
    stakes = route.sources->usual_stakes();
  }
  const std::size_t sources = menus.size();
  for (const Stakes& channel :
       route.ambience != nullptr ? stakes_of_channels(route) : std::vector<Stakes>()) {
    stakes.push_back(channel);
    // Each has a byte for its mode.
    for (Offer& offer : menus.emplace_back(route.modes->menu(channel)))
      offer.bytes += offer.mode > 0 ? 1 : 0;
  }
  const Allocation allocation = allocate(menus, bytes, 0);
  Forecast forecast;
  for (std::size_t at = 0; at < menus.size(); ++at) {
    const ModeTable& modes = at < sources ? route.sources->table_for(route.use) : *route.modes;
    forecast.audible += modes.audible_error(allocation.choices[at], stakes[at]);
    forecast.waveform += modes.noise(allocation.choices[at], stakes[at].waveform);
  }
  return forecast;
}

void RouteChooser::weigh(const Forecast& with_sources, const Forecast& alone, double seconds) {
  heard_ += seconds;
  const float parted = badness_of(with_sources) + kInaudibleError;
  const float whole = badness_of(alone) + 2 * kInaudibleError;
  const double lead = std::log(kMargin * (alone_ ? whole / parted : parted / whole));
  doubted_ = std::max(0.0, doubted_ + lead * seconds);
  if (doubted_ < (heard_ < kFirstSeconds ? kFirstEvidence : kEvidence)) return;
  alone_ = !alone_;
  doubted_ = 0;
}

}  // namespace roomwire
