#include "room-tool/report/charts.hpp"

namespace roomwire {
namespace {

using Style = Plot::Style;

constexpr double kHalfWidth = 500;
constexpr double kHeight = 340;
constexpr std::size_t kMostPoints = 1500;

/// Seen from above, and thinned to what a plan can show.
std::vector<Plot::Point> from_above(const std::vector<Vec3>& places) {
  std::vector<Plot::Point> points;
  for (std::size_t i = 0; i < places.size(); i += places.size() / kMostPoints + 1) {
    points.push_back({places[i].x, places[i].y});
  }
  return points;
}

}  // namespace

Plot room_plan(const Survey& survey) {
  Plot plan{.x = {"x, forward (m)"},
            .y = {"y, left (m)"},
            .to_scale = true,
            .width = 2 * kHalfWidth,
            .height = 520};
  if (const auto& room = survey.settings.bank.simulate) {
    const double x = room->size[0];
    const double y = room->size[1];
    plan.series.push_back(
        {"walls", {{0, 0}, {x, 0}, {x, y}, {0, y}, {0, 0}}, Style::kLine, Plot::kGrey});
  }
  plan.series.push_back(
      {"bank positions", from_above(survey.bank().positions), Style::kDots, Plot::kGrey});
  if (auto microphones = from_above(survey.bank().microphones); !microphones.empty()) {
    microphones.front().label = "1";
    plan.series.push_back({"microphones", microphones, Style::kMarkers, 0});
  }
  Plot::Series sources{"sources", {}, Style::kMarkers, 1};
  for (std::size_t i = 0; i < survey.sources().size(); ++i) {
    const Source& source = survey.sources()[i];
    sources.points.push_back({source.position.x, source.position.y, source.name});
    if (!survey.room.tracks[i]) continue;
    std::vector<Vec3> path;
    for (const Track::Point& point : survey.room.tracks[i]->points()) path.push_back(point.place);
    plan.series.push_back({"", from_above(path), Style::kDashed, 1});
  }
  plan.series.push_back(sources);
  return plan;
}

Plot decay_plot(const Survey& survey) {
  Plot plot{.x = {.label = "Time from the direct sound (s)", .least = 0},
            .y = {.label = "Energy still to come (dB)", .least = -60, .most = 2},
            .width = kHalfWidth,
            .height = kHeight};
  for (std::size_t i = 0; i < survey.sources().size(); ++i) {
    Plot::Series& curve =
        plot.series.emplace_back(Plot::Series{survey.sources()[i].name, {}, Style::kLine});
    for (double step = 0; const double level : survey.acoustics[i].decay_db) {
      curve.points.push_back({Acoustics::kDecayStepSeconds * step++, level});
      if (level < plot.y.least) break;
    }
  }
  return plot;
}

Plot rate_plot(const Survey& survey) {
  Plot plot{.x = {"Budget (kb/s)", true},
            .y = {.label = "Audible error (dB)", .least = 0},
            .width = kHalfWidth,
            .height = kHeight};
  const RateTrial& now = survey.performance;
  plot.series = {{"Roomwire"},
                 {"plain Opus", {}, Style::kDashed},
                 {"your setting", {{now.budget_kbps, now.audible_error_db}}, Style::kMarkers}};
  for (const RateTrial& trial : survey.rates) {
    plot.x.ticks.push_back(trial.budget_kbps);
    plot.series[0].points.push_back({trial.budget_kbps, trial.audible_error_db});
    plot.series[1].points.push_back({trial.budget_kbps, trial.plain.audible_error_db});
  }
  return plot;
}

Plot lookahead_plot(const Survey& survey, double Accuracy::* figure, const std::string& label) {
  constexpr double kLeastSpanDb = 10;
  Plot plot{.x = {"Look-ahead (ms)", survey.sweep.front().lookahead_ms > 0},
            .y = {label},
            .width = kHalfWidth,
            .height = kHeight};
  Plot::Series curve;
  for (const Accuracy& accuracy : survey.sweep) {
    curve.points.push_back({accuracy.lookahead_ms, accuracy.*figure});
    if (plot.x.logarithmic) plot.x.ticks.push_back(std::round(10 * accuracy.lookahead_ms) / 10);
  }
  const auto [low, high] = std::ranges::minmax(curve.points, {}, &Plot::Point::y);
  plot.y.least = low.y - kLeastSpanDb / 2;
  plot.y.most = high.y + kLeastSpanDb / 2;
  plot.series = {
      curve,
      {"your setting", {{survey.accuracy.lookahead_ms, survey.accuracy.*figure}}, Style::kMarkers}};
  return plot;
}

}  // namespace roomwire
