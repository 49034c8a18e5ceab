#include "stream/send/codec_model.hpp"

#include <bit>
#include <cmath>
#include <numeric>

#include "field/hearing/hearing.hpp"
#include "stream/send/opus_measurements.hpp"
#include "stream/wire/ambience_frame.hpp"
#include "stream/wire/opus_channel.hpp"

namespace roomwire {
namespace {

/// Loudspeakers add up at the ear, so the waveform counts too: at an SNR of 20 dB, by as much as an
/// audible error of 0.2 dB.
constexpr float kWaveformWeight = 4;
/// For each kb/s. Spending ends near an audible error of 0.05 dB, and an SNR of 45 dB.
constexpr float kLeastPrice = 6e-6F;
/// The error that unrelated sound of a band's own level gives it. A wide critical band averages
/// more of that out.
constexpr Bands kErrorOfNoise{25, 17, 10, 6, 4, 3, 2.5F, 2, 2, 0};
/// The error of a feed that lacks all of a band.
constexpr float kErrorOfHole = 100;
/// About what ADPCM's predictors leave of each band's power, in dB.
constexpr std::array<double, kBands> kUnpredicted{-26, -24, -19, -12, -7, -3, 0, 1, 2, 2};
/// Under this, the levels of the bands do not fit in a frame: 7 bytes, and 1 more for each doubling
/// of its length.
constexpr std::size_t kSmallestFrame = 7;
/// Opus hardly gains from more.
constexpr double kMostChannelKbps = 384;

float inner(const Bands& a, const Bands& b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.F);
}

float power_of(double level_db) {
  return static_cast<float>(std::pow(10, level_db / 10));
}

std::size_t doublings_of(const Framing& framing) {
  return static_cast<std::size_t>(std::countr_zero(framing.frame / framing.overlap));
}

/// Between the rates that were measured, errors in dB fall in a straight line.
std::pair<Bands, Bands> opus_errors(const Framing& framing, const ChannelMode& mode) {
  const auto& rates = kOpusMeasurements[doublings_of(framing)][opus_bandwidth_of(mode.bands)];
  const double kbps = framing.kbps_of_byte() * static_cast<double>(mode.bytes);
  const auto* above = std::find_if(rates.begin() + 1, rates.end() - 1,
                                   [&](const OpusMeasurement& each) { return each.kbps >= kbps; });
  const OpusMeasurement& below = *(above - 1);
  const double way = (kbps - below.kbps) / (above->kbps - below.kbps);
  std::pair<Bands, Bands> errors{};
  for (std::size_t band = 0; band < mode.bands; ++band) {
    errors.first[band] = power_of(std::lerp(below.audible[band], above->audible[band], way));
    errors.second[band] = power_of(std::lerp(below.waveform[band], above->waveform[band], way));
  }
  return errors;
}

std::pair<Bands, Bands> adpcm_errors(const Framing& framing, const ChannelMode& mode) {
  const std::size_t bits = 8 * (mode.bytes - 1) / framing.frame;
  std::pair<Bands, Bands> errors{};
  for (std::size_t band = 0; band < kBands; ++band) {
    errors.second[band] = power_of(kUnpredicted[band] + 4 - 5.6 * static_cast<double>(bits));
    errors.first[band] = kErrorOfNoise[band] * errors.second[band];
  }
  return errors;
}

}  // namespace

Stakes ambience_stakes(const Bands& shares, float concentration, const ResidualTraits& traits) {
  Stakes stakes;
  for (std::size_t band = 0; band < kBands; ++band) {
    const float weight = band_importance()[band] * shares[band];
    stakes.audible[band] = traits.penalties[band] * weight;
    // The other channels are raised to make up its level, but not in a feed that they do not reach.
    // A residual that cancels as much as it adds leaves the level as it is.
    const float net = std::min(std::abs(1 - 2 * traits.cancelling[band]), 1.F);
    const float hole = std::min(shares[band] * concentration, 1.F) * net * net;
    stakes.silence += weight * (traits.omission * kErrorOfNoise[band] + kErrorOfHole * hole);
  }
  return stakes;
}

void Stakes::follow(const Stakes& latest, float share) {
  roomwire::follow(audible, latest.audible, share);
  roomwire::follow(waveform, latest.waveform, share);
  silence += share * (latest.silence + 1e-25F - silence);
}

ModeTable::ModeTable(Codec codec, const Framing& framing, const std::vector<ChannelMode>& modes)
    : framing_(framing), rows_(1) {
  rows_.front().waveform = kOnes;
  for (const ChannelMode& mode : modes) {
    const auto [audible, waveform] =
        codec == Codec::kOpus ? opus_errors(framing, mode) : adpcm_errors(framing, mode);
    rows_.push_back({mode, audible, waveform});
  }
}

std::vector<Offer> ModeTable::menu(const Stakes& stakes) const {
  std::vector<Offer> offers(rows_.size());
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    Offer& offer = offers[row] = {rows_[row].mode.bytes, 0, row};
    offer.error = audible_error(offer, stakes) + kWaveformWeight * noise(offer, stakes.waveform);
  }
  return offers;
}

float ModeTable::audible_error(const Offer& offer, const Stakes& stakes) const {
  return offer.mode == 0 ? stakes.silence : inner(rows_[offer.mode].audible, stakes.audible);
}

float ModeTable::noise(const Offer& offer, const Bands& powers) const {
  return inner(rows_[offer.mode].waveform, powers);
}

/// Opus keeps the power, so noise of twice that power is all that is left of no likeness at all.
Bands ModeTable::faithful(const Offer& offer, Bands powers) const {
  for (std::size_t band = 0; band < kBands; ++band) {
    powers[band] *= std::max(0.F, 1 - rows_[offer.mode].waveform[band] / 2);
  }
  return powers;
}

const ModeTable& AmbienceModes::table(std::size_t length, std::size_t bands, bool second_form) {
  const std::tuple key(length, bands, second_form);
  if (const auto known = tables_.find(key); known != tables_.end()) return known->second;
  const Framing framing = framing_of(format_).with_frame(length * format_.frame_size);
  std::vector<ChannelMode> modes;
  if (second_form) {
    const auto most = static_cast<std::size_t>(kMostChannelKbps / framing.kbps_of_byte());
    for (const std::size_t size :
         size_ladder(kSmallestFrame + doublings_of(framing), std::min(most, kLargestChannel))) {
      modes.push_back({channel_size_at_most(size), bands});
    }
  } else {
    std::ranges::copy_if(channel_modes(format_), std::back_inserter(modes), [&](const auto& mode) {
      return mode.bytes > 0 && (mode.bands == bands || format_.codec != Codec::kOpus);
    });
  }
  return tables_.try_emplace(key, format_.codec, framing, modes).first->second;
}

std::vector<std::size_t> size_ladder(std::size_t fewest, std::size_t most) {
  constexpr std::size_t kStepsInDoubling = 12;
  std::vector<std::size_t> sizes;
  for (std::size_t size = fewest; size < most; size += 1 + size / kStepsInDoubling) {
    sizes.push_back(size);
  }
  sizes.push_back(most);
  return sizes;
}

float least_price(const Framing& framing) {
  return kLeastPrice * framing.kbps_of_byte();
}

}  // namespace roomwire
