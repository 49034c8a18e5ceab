#include "field/render/moving_bank.hpp"

#include <fmt/core.h>

#include "files/resources.hpp"

namespace roomwire {
namespace {

/// Bank positions passed each second, for planning: a walk over a fine bank.
constexpr double kTypicalSwitches = 120;

/// Those that a source feeds at one time: it lies between two, and fades on to a third.
constexpr std::size_t kTypicalNeighbours = 3;

/// A bank whose spectra take more than this gives up the bits of its tail that are not heard.
constexpr double kMostExactBytes = 200e6;
/// Each step of that adds an error of at most this level, against the whole response.
constexpr double kStepErrorDb = -62;

double exact_bytes(const Bank::Shape& bank) {
  return static_cast<double>(bank.positions.size()) * sample_bytes(bank.channels, bank.taps);
}

/// The first tap from which an error of `error_db`, against the taps themselves, is small enough.
std::size_t faint_from(const BankSurvey& survey, double error_db) {
  const auto faint = std::ranges::find_if(
      survey.decay, [&](float share) { return decibels(share) + error_db <= kStepErrorDb; });
  return static_cast<std::size_t>(faint - survey.decay.begin()) * BankSurvey::kDecayStep;
}

void require_memory_for(const Bank::Shape& bank, double bytes) {
  require_memory(bytes,
                 fmt::format("{} ({} positions x {} channels x {} taps)", bank.name,
                             bank.positions.size(), bank.channels, bank.taps),
                 "give it fewer positions or shorter responses");
}

}  // namespace

void MovingBank::require_room_for(const Bank::Shape& bank) {
  constexpr double kLeastShare = 0.25;  // With 4 bits throughout.
  require_memory_for(bank, kLeastShare * exact_bytes(bank));
}

MovingBank::MovingBank(std::shared_ptr<const Bank> bank, BankSurvey survey, Split split,
                       std::size_t sources, const Pace& pace, const Progress& progress)
    : bank_(std::move(bank)),
      survey_(std::move(survey)),
      split_(split),
      index_(shape().positions),
      early_(shape().positions.size()) {
  for (DirectSounds& sounds : survey_.direct_sounds) {
    for (std::optional<float>& arrival : sounds) {
      if (arrival && *arrival + kDirectSoundReach > static_cast<float>(split.tap)) arrival.reset();
    }
  }
  const std::size_t late_start = std::min(split.tap, shape().taps);
  std::size_t late_taps = shape().taps - late_start;
  FilterSet::Taper taper;
  if (exact_bytes(shape()) > kMostExactBytes && !survey_.decay.empty()) {
    const auto late_tap = [&](double error_db) {
      return std::max(faint_from(survey_, error_db), late_start) - late_start;
    };
    taper = {late_tap(FilterSet::Taper::kEightBitsDb), late_tap(FilterSet::Taper::kFourBitsDb)};
    late_taps = std::min(late_taps, late_tap(0));
  }
  const Workload workload{kTypicalNeighbours * sources, shape().channels,
                          std::max<std::size_t>(late_taps, 1), split.late_delay, kTypicalSwitches};
  const FilterSet::Shape spectra{plan_partitions(workload, pace), early_.size(), shape().channels,
                                 FilterSet::Precision::kCompact, taper};
  require_memory_for(shape(),
                     spectra.bytes() + early_.size() * sample_bytes(shape().channels, split.tap));
  late_ = std::make_shared<FilterSet>(spectra);
  const auto load = [&](std::size_t position) {
    const Signal response = bank_->response(position);
    early_[position] = resized(response, split.tap);
    late_->set(position, response.slice(late_start, late_taps));
  };
  parallel_for(early_.size(), load, progress, "loading the bank");
}

Blend MovingBank::locate(const Source& source, Vec3 place, bool blend, const Blend& before) const {
  if (!source.moves) return standing_blend(index_, shape(), place, blend);
  if (blend) return index_.blend(place);
  return only(before.count == 1 ? index_.nearest(place, before.begin()->position)
                                : index_.nearest(place));
}

void MovingBank::blend_early(const Blend& blend, View early) const {
  std::array<Neighbour, Blend::kMostParts> neighbours;
  std::ranges::transform(blend, neighbours.begin(), [&](Blend::Part part) {
    return Neighbour{early_[part.position], &survey_.direct_sounds[part.position],
                     shape().positions[part.position], part.weight};
  });
  blend_responses(std::span(neighbours).first(blend.count), shape().sample_rate, early);
}

}  // namespace roomwire
