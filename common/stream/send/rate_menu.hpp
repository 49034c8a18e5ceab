#pragma once

#include "field/ambience/bit_allocation.hpp"
#include "stream/wire/channel_codec.hpp"

namespace roomwire {

/// The error that `mode` leaves of a frame with these energies. What it does not carry counts
/// `loss_weights` times.
inline float error_of(const ChannelMode& mode, const Bands& energies, const Bands& loss_weights) {
  float error = 0;
  for (std::size_t band = 0; band < kBands; ++band) {
    error += energies[band] * (band < mode.bands ? mode.noise[band] : loss_weights[band]);
  }
  return error;
}

constexpr Bands kPlainLoss{1, 1, 1, 1, 1, 1, 1, 1, 1, 1};

/// An offer for each mode of an ambience channel.
inline std::vector<Offer> menu_of(std::span<const ChannelMode> modes, const Bands& energies,
                                  const Bands& loss_weights) {
  std::vector<Offer> menu(modes.size());
  for (std::size_t mode = 0; mode < modes.size(); ++mode) {
    menu[mode] = {modes[mode].bytes, error_of(modes[mode], energies, loss_weights), mode};
  }
  return menu;
}

}  // namespace roomwire
