#include "field/hearing/audible_error.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "dsp/fast_fft.hpp"

namespace roomwire {
namespace {

/// Long enough to part the harmonics of a voice, and short enough to show a smeared attack.
constexpr double kWindowSeconds = 0.02;
constexpr std::size_t kMostNearPlaces = 3;
/// The listener sits off the middle, so the feeds arrive within this many seconds of each other.
constexpr double kSeatSpread = 0.003;
/// A sound masks the next critical band up by -10 dB, the next one down by -17 dB, and what comes
/// half a window later by -6 dB.
constexpr float kUpwardMasking = 0.1F;
constexpr float kDownwardMasking = 0.02F;
constexpr float kForwardMasking = 0.25F;
/// A band that is further off than this, in dB, is simply wrong.
constexpr float kWhollyWrong = 20;

std::size_t window_size(double sample_rate) {
  return std::max<std::size_t>(
      32, std::bit_ceil(static_cast<std::size_t>(kWindowSeconds * sample_rate)));
}

}  // namespace

AudibleError& AudibleError::operator+=(const AudibleError& other) {
  add(other.squares, squares);
  add(other.levels, levels);
  return *this;
}

std::optional<double> AudibleError::db() const {
  if (sum_of(levels) < 1) return std::nullopt;
  return std::sqrt(sum_of(squares) / sum_of(levels));
}

AudibleErrorMeter::AudibleErrorMeter(double sample_rate, std::size_t channels)
    : sample_rate_(sample_rate),
      near_places_(std::min(channels, kMostNearPlaces)),
      fft_(&FastFft::of_size(window_size(sample_rate))),
      longest_delay_(static_cast<std::size_t>(kSeatSpread * sample_rate)),
      wanted_{{channels, fft_->bins() + longest_delay_}, {near_places_ + 1, fft_->size()}},
      heard_(wanted_),
      scratch_(near_places_ + 1, fft_->bins()),
      spectrum_(fft_->size()) {
  using std::numbers::pi;
  const auto size = static_cast<double>(fft_->size());
  for (std::size_t at = 0; at < fft_->size(); ++at) {
    // A Hann window, with the gain at which the bins add up to the power.
    const double sine = std::sin(pi * (static_cast<double>(at) + 0.5) / size);
    window_.push_back(static_cast<float>(sine * sine * 4 / std::sqrt(3.0) / size));
  }
  std::vector<std::size_t> critical_band_in_order;
  double lower_edge = -1;
  for (std::size_t bin = 0; bin < fft_->bins(); ++bin) {
    const double hz = (static_cast<double>(bin) + 0.5) * sample_rate / size;
    if (std::floor(erb_number(hz)) > lower_edge) {
      lower_edge = std::floor(erb_number(hz));
      critical_bands_.push_back({band_of(hz), static_cast<float>(hearing_threshold(hz))});
    }
    critical_band_in_order.push_back(critical_bands_.size() - 1);
  }
  for (std::size_t bin = 0; bin < fft_->bins(); ++bin) {
    const auto place = static_cast<std::size_t>(std::abs(fft_->angle(bin)) / (2 * pi) * size);
    critical_band_of_bin_.push_back(critical_band_in_order[place]);
  }
  for (std::size_t channel = 0; channel < channels; ++channel) {
    const double turn = 2 * pi * static_cast<double>(channel) / static_cast<double>(channels);
    delays_.push_back(static_cast<std::size_t>(static_cast<double>(longest_delay_) *
                                               (1 + std::cos(turn + 1)) / 2));
  }
  wanted_.excitation = heard_.excitation = Signal(near_places_ + 1, critical_bands_.size());
}

void AudibleErrorMeter::add(ConstView wanted, ConstView heard) {
  const std::size_t hop = fft_->bins();
  for (std::size_t done = 0; done < wanted.frames();) {
    const std::size_t count = std::min(wanted.frames() - done, hop - since_compared_);
    listen(wanted_, wanted.slice(done, count));
    listen(heard_, heard.slice(done, count));
    done += count;
    since_compared_ = (since_compared_ + count) % hop;
    if (since_compared_ == 0) compare();
  }
}

void AudibleErrorMeter::listen(Ear& ear, ConstView sound) {
  const std::size_t frames = sound.frames();
  const View places = scratch_.slice(0, frames);
  silence(places);
  for (std::size_t place = 0; place < near_places_; ++place) {
    copy(sound.channel_range(place * sound.channels() / near_places_, 1),
         places.channel_range(place, 1));
  }
  ear.channels.push(sound);
  const float gain = 1 / std::sqrt(static_cast<float>(sound.channels()));
  for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
    const ConstView delayed = ear.channels.last(frames, delays_[channel]);
    roomwire::add(delayed.channel_range(channel, 1), places.channel_range(near_places_, 1), gain);
  }
  ear.places.push(places);
}

void AudibleErrorMeter::excite(Ear& ear) {
  const ConstView sound = ear.places.last(fft_->size());
  std::vector<float> powers(critical_bands_.size());
  for (std::size_t place = 0; place < sound.channels(); ++place) {
    std::ranges::transform(sound[place], window_, spectrum_.begin(), std::multiplies{});
    fft_->forward(spectrum_);
    std::ranges::fill(powers, 0.F);
    for (std::size_t bin = 0; bin < fft_->bins(); ++bin) {
      const std::complex<float> value = bin_of(spectrum_, bin);
      powers[critical_band_of_bin_[bin]] +=
          value.real() * value.real() + value.imag() * value.imag();
    }
    for (std::size_t at = 1; at < powers.size(); ++at)
      powers[at] += kUpwardMasking * powers[at - 1];
    for (std::size_t at = powers.size(); --at > 0;) powers[at - 1] += kDownwardMasking * powers[at];
    for (std::size_t at = 0; at < powers.size(); ++at) {
      float& excitation = ear.excitation[place][at];
      excitation = std::lerp(powers[at] + 1e-25F, excitation, kForwardMasking);
    }
  }
}

void AudibleErrorMeter::compare() {
  const std::size_t hop = fft_->bins();
  const ConstView near = wanted_.places.last(hop).channel_range(0, near_places_);
  programme_.hear(energy(near) / static_cast<double>(near_places_ * hop),
                  static_cast<double>(hop) / sample_rate_);
  excite(wanted_);
  excite(heard_);
  for (std::size_t place = 0; place <= near_places_; ++place) {
    // The seat among the loudspeakers counts as much as all the others.
    const float weight = place < near_places_ ? 1 / static_cast<float>(near_places_) : 1;
    for (std::size_t at = 0; at < critical_bands_.size(); ++at) {
      const auto [band, share] = critical_bands_[at];
      const float threshold = share * static_cast<float>(programme_.power());
      const float wanted = wanted_.excitation[place][at];
      const float ratio = (heard_.excitation[place][at] + threshold) / (wanted + threshold);
      const float off = std::min(std::abs(10 * std::log10(ratio)), kWhollyWrong);
      error_.squares[band] += weight * off * off;
      error_.levels[band] += weight * wanted / (wanted + threshold);
    }
  }
}

AudibleError audible_error(ConstView wanted, ConstView heard, double sample_rate) {
  AudibleErrorMeter meter(sample_rate, wanted.channels());
  AudibleError whole;
  // A second at a time, so that single precision does for the sums.
  const auto second = static_cast<std::size_t>(sample_rate);
  for (std::size_t start = 0; start < wanted.frames(); start += second) {
    const std::size_t count = std::min(second, wanted.frames() - start);
    meter.add(wanted.slice(start, count), heard.slice(start, count));
    whole += meter.take();
  }
  return whole;
}

}  // namespace roomwire
