#include "field/playback_headphones.hpp"

#include <fmt/core.h>

#include <bit>
#include <numeric>

#include "dsp/spectrum.hpp"
#include "files/input_error.hpp"
#include "room/cleaning.hpp"
#include "room/open_bank.hpp"

namespace roomwire {
namespace {

constexpr double kEqualiserSeconds = 0.005;
/// The equaliser lifts no band by more than this over the median, as a ratio of power.
constexpr double kMostLift = 16;

std::shared_ptr<const Bank> open_head(const std::filesystem::path& hrtf, double sample_rate) {
  if (std::error_code unreadable; !std::filesystem::exists(hrtf, unreadable)) {
    throw InputError(
        fmt::format("{}: no such HRTF; install the package libmysofa1, or name a SOFA file in "
                    "'loudspeakers.hrtf'",
                    hrtf.string()));
  }
  auto head = open_bank({.sofa = hrtf, .sample_rate = sample_rate});
  if (head->shape().channels != 2) {
    throw InputError(
        fmt::format("{}: has {} receivers; 'loudspeakers.hrtf' needs a file with two ears",
                    hrtf.string(), head->shape().channels));
  }
  return head;
}

Signal nearest_response(const Bank& head, Vec3 towards) {
  const Bank::Shape& shape = head.shape();
  const Vec3 wanted = towards == Vec3{} ? Vec3{1, 0, 0} : towards;
  const Vec3 middle = centroid(shape.microphones);
  const auto nearest = std::ranges::max_element(
      shape.positions, {}, [&](Vec3 place) { return dot(unit(place - middle), wanted); });
  return head.response(static_cast<std::size_t>(nearest - shape.positions.begin()));
}

/// The taps before any filter comes within 40 dB of the peak would be latency and nothing else.
std::size_t lead_in_of(const FilterMatrix& filters) {
  float peak = 0;
  for (const Signal& filter : filters) {
    for (const float tap : filter.samples()) peak = std::max(peak, std::abs(tap));
  }
  for (std::size_t tap = 0;; ++tap) {
    for (const Signal& filter : filters) {
      if (std::max(std::abs(filter[0][tap]), std::abs(filter[1][tap])) >= peak / 100) return tap;
    }
  }
}

/// The power that one ear gets from all the filters, smoothed over a third of an octave.
std::vector<double> summed_power(const FilterMatrix& filters, std::size_t size) {
  std::vector<double> below(size / 2 + 2);
  for (const Signal& filter : filters) {
    for (std::size_t ear = 0; ear < 2; ++ear) {
      const Spectrum spectrum = spectrum_of(filter[ear], size);
      for (std::size_t bin = 0; bin < spectrum.size(); ++bin)
        below[bin + 1] += std::norm(spectrum[bin]) / 2;
    }
  }
  std::partial_sum(below.begin(), below.end(), below.begin());
  std::vector<double> power(size / 2 + 1);
  for (std::size_t bin = 0; bin < power.size(); ++bin) {
    const std::size_t first = bin - bin / 9;
    const std::size_t end = std::min(power.size(), bin + bin / 8 + 1);
    power[bin] = (below[end] - below[first]) / static_cast<double>(end - first);
  }
  return power;
}

/// The minimum-phase inverse of a power spectrum, by folding the cepstrum.
Signal equaliser_for(const std::vector<double>& power, std::size_t taps) {
  std::vector<double> sorted = power;
  std::ranges::sort(sorted);
  const double floor = std::max(sorted[sorted.size() / 2] / kMostLift, 1e-6 * sorted.back());
  Spectrum spectrum;
  for (const double bin : power)
    spectrum.emplace_back(static_cast<float>(-std::log(std::max(bin, floor))));
  std::vector<float> cepstrum = waveform_of(spectrum);
  cepstrum[0] /= 2;
  spectrum = spectrum_of(std::span(cepstrum).first(cepstrum.size() / 2), cepstrum.size());
  for (auto& bin : spectrum) bin = std::exp(bin);
  Signal equaliser(1, taps);
  std::copy_n(waveform_of(spectrum).begin(), taps, equaliser[0].begin());
  fade_out(equaliser, taps / 2);
  return equaliser;
}

}  // namespace

FilterMatrix headphone_filters(const std::filesystem::path& hrtf,
                               const std::vector<Vec3>& directions, double sample_rate) {
  const auto head = open_head(hrtf, sample_rate);
  FilterMatrix filters;
  for (const Vec3 towards : directions) filters.push_back(nearest_response(*head, towards));
  const std::size_t lead_in = lead_in_of(filters);
  const auto taps = static_cast<std::size_t>(kEqualiserSeconds * sample_rate);
  const Signal equaliser =
      equaliser_for(summed_power(filters, std::bit_ceil(4 * (head->shape().taps + taps))), taps);
  for (Signal& filter : filters) {
    Signal equalised(2, filter.frames() - lead_in + taps - 1);
    for (std::size_t ear = 0; ear < 2; ++ear) {
      std::ranges::copy(convolve(filter[ear].subspan(lead_in), equaliser[0]),
                        equalised[ear].begin());
    }
    filter = std::move(equalised);
  }
  return filters;
}

}  // namespace roomwire
