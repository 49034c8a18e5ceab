#include "field/playback/headphones.hpp"

#include <fmt/core.h>

#include <bit>

#include "dsp/spectrum.hpp"
#include "field/design/arrivals.hpp"
#include "field/design/spectral_shaping.hpp"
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

/// The minimum-phase inverse of the power that one ear gets from all the filters.
Signal equaliser_for(const FilterMatrix& filters, std::size_t taps) {
  const FastFft& fft = FastFft::of_size(std::bit_ceil(8 * (filters.front().frames() + taps)));
  std::vector<Signal> spectra;
  for (const Signal& filter : filters) spectra.push_back(spectra_of(fft, filter));
  std::vector<double> power = smoothed_power(fft, spectra);
  std::vector<double> sorted = power;
  std::ranges::sort(sorted);
  const double floor = std::max(sorted[sorted.size() / 2] / kMostLift, 1e-6 * sorted.back());
  for (double& bin : power) bin = 2 / (std::max(bin, floor) * static_cast<double>(filters.size()));
  Samples response = minimum_phase(fft, power);
  fft.inverse(response);
  Signal equaliser(1, taps);
  add(ConstView(response.data(), 1, taps, taps), equaliser, 1 / static_cast<float>(fft.bins()));
  fade_out(equaliser, taps / 2);
  return equaliser;
}

}  // namespace

FilterMatrix headphone_filters(const std::filesystem::path& hrtf,
                               const std::vector<Vec3>& directions, double sample_rate) {
  const auto head = open_head(hrtf, sample_rate);
  FilterMatrix filters;
  for (const Vec3 towards : directions) filters.push_back(nearest_response(*head, towards));
  std::size_t lead_in = head->shape().taps;
  for (const Signal& filter : filters) lead_in = std::min(lead_in, lead_in_of(filter));
  const auto taps = static_cast<std::size_t>(kEqualiserSeconds * sample_rate);
  const Signal equaliser = equaliser_for(filters, taps);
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
