#include "stream/send/route_chooser.hpp"

#include <cmath>

#include "dsp/kernels.hpp"
#include "field/ambience/basis_tracker.hpp"
#include "stream/send/rate_menu.hpp"

namespace roomwire {
namespace {

/// The error of both routes is estimated, without coding, from this many seconds in each interval.
constexpr double kExcerpt = 0.04;
constexpr double kInterval = 0.12;
constexpr double kMemory = 3;
/// A change costs a little accuracy while it lasts, so it needs this much less error, and this
/// many seconds since the last.
constexpr float kMargin = 0.8F;
constexpr double kDwell = 1;

std::size_t samples_in(double seconds, const Framing& framing) {
  return framing.frame * static_cast<std::size_t>(std::ceil(seconds / framing.seconds()));
}

/// Of an average frame, over all channels.
Bands bands_of(ConstView sound, const Framing& framing, float weight) {
  BandMeter meter(framing, sound.channels());
  const float share = static_cast<float>(framing.frame) / static_cast<float>(sound.frames());
  Bands mean{};
  // A few frames give the spectrum's shape well enough.
  meter.push(sound.slice(0, framing.frame));
  for (std::size_t start = framing.frame; start < sound.frames(); start += framing.frame) {
    meter.push(sound.slice(start, framing.frame));
    if (start / framing.frame % 4 != 1) continue;
    std::ranges::transform(mean, meter.measure(), mean.begin(), std::plus{});
  }
  const float scale =
      weight * share * static_cast<float>(quick_energy(sound)) / (sum_of(mean) + 1e-20F);
  for (float& band : mean) band *= scale;
  return mean;
}

}  // namespace

RouteChooser::RouteChooser(const Format& format, std::size_t sources, std::size_t microphones)
    : framing_(framing_of(format)),
      modes_(channel_modes(format)),
      sources_(sources, samples_in(kExcerpt, framing_)),
      microphones_(microphones, sources_.frames()),
      residual_(microphones_) {}

void RouteChooser::hear(const Frame& frame, const SourceEncoder& source_encoder,
                        double least_source_kbps) {
  since_change_ += framing_.seconds();
  if (heard_ < sources_.frames()) {
    copy(frame.sources, sources_.slice(heard_, framing_.frame));
    copy(frame.microphones, microphones_.slice(heard_, framing_.frame));
    copy(frame.residual, residual_.slice(heard_, framing_.frame));
  }
  heard_ = (heard_ + framing_.frame) % samples_in(kInterval, framing_);
  if (heard_ != sources_.frames()) return;

  std::vector<std::vector<Offer>> menus;
  const auto places = static_cast<float>(microphones_.channels());
  for (std::size_t source = 0; source < sources_.channels(); ++source) {
    menus.push_back(source_encoder.menu_for(
        bands_of(sources_.view().channel_range(source, 1), framing_, places),
        source_encoder.bytes_at(least_source_kbps)));
  }
  constexpr auto kShare = static_cast<float>(kInterval / kMemory);
  const auto remember = [](float& mean, float error) { mean += kShare * (error + 1e-20F - mean); };
  remember(error_with_sources_, error_of_route(residual_, std::move(menus), frame));
  remember(error_alone_, error_of_route(microphones_, {}, frame));
  const bool alone = error_alone_ < (alone_ ? 1 : kMargin) * error_with_sources_;
  if (alone == alone_ || since_change_ < kDwell) return;
  alone_ = alone;
  since_change_ = 0;
}

float RouteChooser::error_of_route(ConstView ambience, std::vector<std::vector<Offer>> menus,
                                   const Frame& frame) {
  const Bands whole = bands_of(ambience, framing_, 1);
  const auto total = static_cast<float>(quick_energy(ambience)) + 1e-20F;
  for (const float energy : principal_energies(ambience)) {
    Bands part = whole;
    for (float& band : part) band *= energy / total;
    menus.push_back(menu_of(modes_, part, kPlainLoss));
  }
  // Errors too small to be worth a byte do not decide.
  return allocate(menus, frame.bytes, frame.least_price).error() +
         frame.least_price * static_cast<float>(frame.bytes);
}

}  // namespace roomwire
