#include "field/hearing/hearing.hpp"

#include <algorithm>
#include <cmath>

namespace roomwire {
namespace {

/// The sound level, in dB, of the programme in the far room: a loud voice, or chamber music.
constexpr double kListeningLevelDb = 78;
/// Nobody turns up a programme under -55 dBFS that far.
constexpr double kFaintestProgramme = 3e-6;
/// Seconds over which a level is judged, and in which a loud one is forgotten by 4 dB.
constexpr double kLoudnessMemory = 1;
constexpr double kVolumeMemory = 15;
/// A rest is 30 dB below the programme.
constexpr double kRest = 1e-3;

struct Threshold {
  double hz;
  double level_db;
};
/// The threshold of hearing of young adults in a free field, rounded.
constexpr std::array<Threshold, 14> kThresholds{{{20, 78},
                                                 {50, 44},
                                                 {125, 22},
                                                 {250, 11},
                                                 {500, 4},
                                                 {1600, 2},
                                                 {3500, -6},
                                                 {5000, -1},
                                                 {8000, 12},
                                                 {12500, 13},
                                                 {14000, 18},
                                                 {16000, 40},
                                                 {18000, 73},
                                                 {20000, 100}}};

constexpr double kLowestHeardHz = 80;
constexpr double kHighestHeardHz = 17000;

double heard_edge(std::size_t band) {
  return band < kBands ? std::clamp(kBandStartsHz[band], kLowestHeardHz, kHighestHeardHz)
                       : kHighestHeardHz;
}

Bands for_each_band(auto figure) {
  Bands bands{};
  for (std::size_t band = 0; band < kBands; ++band) {
    const double low = heard_edge(band);
    const double high = heard_edge(band + 1);
    bands[band] = static_cast<float>(figure(erb_number(high) - erb_number(low), (low + high) / 2));
  }
  return bands;
}

}  // namespace

double erb_number(double hz) {
  return 21.4 * std::log10(1 + 0.00437 * hz);
}

double hearing_threshold(double hz) {
  const auto* above = std::find_if(kThresholds.begin() + 1, kThresholds.end() - 1,
                                   [&](const Threshold& point) { return point.hz >= hz; });
  const Threshold& below = *(above - 1);
  const double way = std::clamp((hz - below.hz) / (above->hz - below.hz), 0.0, 1.0);
  return std::pow(10, (std::lerp(below.level_db, above->level_db, way) - kListeningLevelDb) / 10);
}

const Bands& band_importance() {
  static const Bands shares = for_each_band([](double erbs, double /*hz*/) {
    return erbs / (erb_number(kHighestHeardHz) - erb_number(kLowestHeardHz));
  });
  return shares;
}

void ProgrammeLevel::hear(double power, double seconds) {
  recent_ += std::min(1.0, seconds / kLoudnessMemory) * (power + 1e-20 - recent_);
  quiet_for_ = power > kRest * loudest_ ? 0 : quiet_for_ + seconds;
  // The volume stays as it is through a rest.
  loudest_ = std::max(recent_, resting() ? loudest_ : loudest_ * (1 - seconds / kVolumeMemory));
}

double ProgrammeLevel::power() const {
  return std::max(loudest_, kFaintestProgramme);
}

Bands ProgrammeLevel::thresholds() const {
  static const Bands shares = for_each_band(
      [](double erbs, double hz) { return std::max(erbs, 1.0) * hearing_threshold(hz); });
  Bands powers{};
  add(shares, powers, static_cast<float>(power()));
  return powers;
}

std::string_view describe_audible_error(double error_db) {
  if (error_db < 0.3) return "the same as the room";
  if (error_db < 0.6) return "very close to the room";
  if (error_db < 1) return "slightly rough";
  if (error_db < 1.6) return "clearly rough";
  return "poor";
}

}  // namespace roomwire
