#include "room-tool/comparison.hpp"

#include <bit>
#include <numbers>

#include "dsp/spectrum.hpp"
#include "field/hearing/audible_error.hpp"

namespace roomwire {
namespace {

constexpr double kSegmentSeconds = 0.1;
/// Of the correlation, to find a fraction of a sample.
constexpr std::size_t kOversampling = 32;
/// A segment is audible if it has this share of the mean power.
constexpr double kAudibleShare = 0.04;

struct Segment {
  double power = 0;
  double error = 0;
  double delay = 0;
  /// The recording, where it fits.
  Signal aligned;
};

/// Frames from `first` on, with silence wherever the signal has none.
Signal excerpt(ConstView signal, std::ptrdiff_t first, std::size_t frames) {
  Signal part(signal.channels(), frames);
  const auto clamped = [&](std::ptrdiff_t frame) {
    return std::clamp<std::ptrdiff_t>(frame, 0, std::ssize(signal[0]));
  };
  const std::ptrdiff_t from = clamped(first);
  const auto count = static_cast<std::size_t>(clamped(first + std::ssize(part[0])) - from);
  if (count > 0) copy(signal.slice(from, count), part.slice(from - first, count));
  return part;
}

std::ptrdiff_t overall_delay(ConstView reference, ConstView recording) {
  std::size_t loudest = 0;
  for (std::size_t channel = 1; channel < reference.channels(); ++channel) {
    if (energy(reference[channel]) > energy(reference[loudest])) loudest = channel;
  }
  const std::vector<float> reversed(reference[loudest].rbegin(), reference[loudest].rend());
  const std::vector<float> correlation = convolve(recording[loudest], reversed);
  return std::ranges::max_element(correlation) - correlation.begin() - std::ssize(reversed) + 1;
}

/// Where in `window` the piece fits with the least error, given their cross-spectrum.
double best_offset(ConstView window, std::size_t piece_frames, Spectrum cross) {
  cross.resize((cross.size() - 1) * kOversampling + 1);
  const std::vector<float> correlation = waveform_of(cross);
  double best = 0;
  double least = INFINITY;
  double power = energy(window.slice(0, piece_frames));
  for (std::size_t frame = 0; frame + piece_frames < window.frames(); ++frame) {
    const double growth =
        energy(window.slice(frame + piece_frames, 1)) - energy(window.slice(frame, 1));
    for (std::size_t step = 0; step < kOversampling; ++step) {
      const double fraction = static_cast<double>(step) / kOversampling;
      const double error = power + fraction * growth -
                           2.0 * kOversampling * correlation[frame * kOversampling + step];
      if (error < least) best = static_cast<double>(frame) + fraction;
      least = std::min(least, error);
    }
    power += growth;
  }
  return best;
}

Segment match(ConstView piece, ConstView window) {
  const std::size_t size = std::bit_ceil(window.frames());
  std::vector<Spectrum> spectra;
  Spectrum cross(size / 2 + 1);
  for (std::size_t channel = 0; channel < piece.channels(); ++channel) {
    const Spectrum& heard = spectra.emplace_back(spectrum_of(window[channel], size));
    const Spectrum wanted = spectrum_of(piece[channel], size);
    for (std::size_t bin = 0; bin < cross.size(); ++bin)
      cross[bin] += heard[bin] * std::conj(wanted[bin]);
  }
  const double offset = best_offset(window, piece.frames(), cross);
  Spectrum advance(cross.size());
  for (std::size_t bin = 0; bin < advance.size(); ++bin) {
    advance[bin] = std::polar(
        1.0, 2 * std::numbers::pi * offset * static_cast<double>(bin) / static_cast<double>(size));
  }
  Signal difference(piece.channels(), piece.frames());
  for (std::size_t channel = 0; channel < piece.channels(); ++channel) {
    std::ranges::transform(spectra[channel], advance, spectra[channel].begin(), std::multiplies());
    std::copy_n(waveform_of(spectra[channel]).begin(), piece.frames(), difference[channel].begin());
  }
  Signal aligned = difference;
  add(piece, difference, -1);
  return {energy(piece), energy(difference), offset, std::move(aligned)};
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

}  // namespace

Comparison compare_recording(ConstView reference, ConstView recording, double sample_rate) {
  const auto length = static_cast<std::size_t>(kSegmentSeconds * sample_rate);
  const std::size_t margin = length / 3;
  const std::ptrdiff_t earliest =
      overall_delay(reference, recording) - static_cast<std::ptrdiff_t>(margin);
  const double power = energy(reference);
  const double audible = kAudibleShare * power * static_cast<double>(length) /
                         static_cast<double>(std::max(length, reference.frames()));
  double error = 0;
  AudibleErrorMeter ear(sample_rate, reference.channels());
  AudibleError heard;
  std::vector<double> scores;
  std::vector<double> delays;
  for (std::size_t start = 0; start < reference.frames(); start += length) {
    const ConstView piece = reference.slice(start, std::min(length, reference.frames() - start));
    const Segment segment = match(
        piece,
        excerpt(recording, earliest + static_cast<std::ptrdiff_t>(start), length + 2 * margin));
    error += segment.error;
    ear.add(piece, segment.aligned);
    heard += ear.take();
    if (segment.power < audible) continue;
    scores.push_back(-decibels(segment.error / segment.power));
    delays.push_back(static_cast<double>(earliest) + segment.delay);
  }
  return {-decibels(error / power), median(scores), median(delays), heard.db().value_or(0)};
}

}  // namespace roomwire
