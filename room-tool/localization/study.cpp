#include "room-tool/localization/study.hpp"

#include <fmt/core.h>

#include <limits>

#include "config/scene_loader.hpp"
#include "field/playback/playback.hpp"
#include "room-tool/plot/plot.hpp"

namespace roomwire {
namespace {

/// Each tap of the playback filters is one way from a microphone to a loudspeaker.
std::vector<ArrayPath> mapped_array(const std::vector<Microphone>& microphones,
                                    const Bank::Shape& shape, const Settings& settings,
                                    double radius) {
  const FilterMatrix filters =
      playback_matrix(settings.loudspeakers, shape, settings.speed_of_sound);
  const auto places = loudspeaker_places(settings.loudspeakers);
  const double scale = settings.loudspeakers.positions.empty() ? radius : 1;
  std::vector<ArrayPath> array;
  for (std::size_t input = 0; input < filters.size(); ++input) {
    for (std::size_t feed = 0; feed < places.size(); ++feed) {
      const auto taps = filters[input][feed];
      const auto tap = std::ranges::max_element(taps);
      if (*tap == 0) continue;
      array.push_back({microphones[input], scale * *places[feed], *tap,
                       static_cast<double>(tap - taps.begin()) / shape.sample_rate});
    }
  }
  return array;
}

}  // namespace

std::vector<ArrayPath> array_of(const Settings& settings, double radius) {
  if (settings.loudspeakers.is(PlaybackSettings::Layout::kHeadphones) ||
      settings.loudspeakers.ambisonics) {
    settings.origins.fail(
        settings.loudspeakers.ambisonics ? "loudspeakers.ambisonics" : "loudspeakers.layout",
        "the model predicts what is heard from loudspeakers; choose another layout");
  }
  std::vector<Microphone> microphones = settings.microphones.placed();
  Bank::Shape shape{.name = "the room file",
                    .sample_rate = settings.sample_rate,
                    .microphones = positions_of(microphones)};
  const BankSettings& bank = settings.bank;
  if (microphones.empty() || bank.simulate || !bank.wav.empty() || !bank.sofa.empty())
    shape = open_bank(bank_spec(settings))->shape();
  const Seat seat = listening_seat(settings.loudspeakers, shape);
  microphones.resize(shape.microphones.size());
  std::vector<ArrayPath> mirrored;
  for (std::size_t index = 0; index < microphones.size(); ++index) {
    Microphone& microphone = microphones[index];
    microphone.position = seat.turned(shape.microphones[index] - seat.place);
    microphone.facing = seat.turned(microphone.facing);
    mirrored.push_back({microphone, microphone.position});
  }
  return settings.loudspeakers.is(PlaybackSettings::Layout::kMirror)
             ? mirrored
             : mapped_array(microphones, shape, settings, radius);
}

std::vector<LocalizationStudy::Trial> LocalizationStudy::run(
    const std::vector<ArrayPath>& array) const {
  std::vector<Trial> trials;
  for (const Vec3 seat : seats) {
    for (const double azimuth : azimuths) {
      trials.push_back(
          {seat, azimuth,
           predict_direction(model, array, seat + distance * direction(azimuth), seat)});
    }
  }
  return trials;
}

std::optional<std::size_t> LocalizationStudy::fewest_loudspeakers(double radius,
                                                                  double degrees) const {
  for (std::size_t count = 1; count <= kLargestRing; ++count) {
    const auto worst = worst_error(run(ring_array(count, radius)));
    if (worst && *worst <= degrees) return count;
  }
  return std::nullopt;
}

std::string LocalizationStudy::plot(const std::vector<Trial>& trials,
                                    const std::string& title) const {
  Plot chart{
      .title = title, .x = {"Source (degrees to the left)"}, .y = {"Heard (degrees to the left)"}};
  for (const Vec3 seat : seats) {
    Plot::Series& series =
        chart.series.emplace_back(Plot::Series{fmt::format("Seat {:g}, {:g}", seat.x, seat.y)});
    if (azimuths.size() > 1) series.style = Plot::Style::kLine;
    for (const Trial& trial : trials) {
      if (trial.seat == seat)
        series.points.push_back(
            {trial.azimuth, trial.predicted.value_or(std::numeric_limits<double>::quiet_NaN())});
    }
  }
  const auto [first, last] = std::ranges::minmax(azimuths);
  chart.series.push_back(
      {"No error", {{first, first}, {last, last}}, Plot::Style::kDashed, Plot::kGrey});
  return svg(chart);
}

std::optional<double> worst_error(const std::vector<LocalizationStudy::Trial>& trials) {
  double worst = 0;
  for (const LocalizationStudy::Trial& trial : trials) {
    if (!trial.predicted) return std::nullopt;
    worst = std::max(worst, std::abs(*trial.predicted - trial.azimuth));
  }
  return worst;
}

}  // namespace roomwire
