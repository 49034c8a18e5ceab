#pragma once

#include <optional>
#include <utility>

#include "field/hearing/hearing.hpp"

namespace roomwire {

/// How far the levels in the ear's critical bands are from what they should be.
struct AudibleError {
  /// The sum of the squared differences, in dB, and the number of levels that could be heard.
  Bands squares{};
  Bands levels{};

  AudibleError& operator+=(const AudibleError& other);
  /// The RMS difference. Absent for silence.
  std::optional<double> db() const;
};

/// Compares feeds with the microphones that they stand for, as they come. It listens close to a few
/// loudspeakers, where each feed counts by itself, and among them all, where their waveforms add.
class AudibleErrorMeter {
 public:
  AudibleErrorMeter(double sample_rate, std::size_t channels);

  /// The two are aligned, and of any one length.
  void add(ConstView wanted, ConstView heard);
  /// What it has found since the last call.
  AudibleError take() { return std::exchange(error_, {}); }

 private:
  /// One of the two sounds, at each place where it listens.
  struct Ear {
    SoundHistory channels;
    SoundHistory places;
    /// [place][critical band]
    Signal excitation;
  };
  struct CriticalBand {
    std::size_t band = 0;
    float threshold = 0;
  };

  void listen(Ear& ear, ConstView sound);
  void excite(Ear& ear);
  void compare();

  double sample_rate_;
  std::size_t near_places_;
  const FastFft* fft_;
  std::vector<float> window_;
  std::vector<std::size_t> critical_band_of_bin_;
  std::vector<CriticalBand> critical_bands_;
  /// For each feed, the samples that it takes to the listener among them all.
  std::vector<std::size_t> delays_;
  std::size_t longest_delay_;
  Ear wanted_;
  Ear heard_;
  Signal scratch_;
  Samples spectrum_;
  std::size_t since_compared_ = 0;
  ProgrammeLevel programme_;
  AudibleError error_;
};

/// Of two whole recordings of the same shape.
AudibleError audible_error(ConstView wanted, ConstView heard, double sample_rate);

}  // namespace roomwire
