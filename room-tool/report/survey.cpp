#include "room-tool/report/survey.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <cmath>

#include "field/extract/design_cost.hpp"
#include "files/input_error.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

void leave_out_close_sources(Settings& settings) {
  std::erase_if(settings.sources, [](const SourceSettings& source) {
    if (source.input) {
      spdlog::warn("the report leaves out {}, which has a close microphone",
                   in_quotes(source.name));
    }
    return source.input.has_value();
  });
}

void rehearse_performance(Survey& survey, std::vector<double> rates_kbps,
                          const Progress& progress) {
  const Settings& settings = survey.settings;
  const LoadedScene room = with_strolls(survey.room);
  const Signal microphones = perform(settings, room, survey.conditions, progress);
  survey.rehearsal = rehearse(settings, room, microphones, progress);
  std::ranges::sort(rates_kbps);
  const auto trial = [&](std::optional<double> kbps) {
    const std::string task = kbps ? fmt::format("rehearsing at {:g} kb/s", *kbps) : "rehearsing";
    return try_rate(settings, room, microphones, kbps, [&](std::string_view step, double done) {
      if (progress) progress(step == "transmitting" ? task : step, done);
    });
  };
  survey.performance = trial(std::nullopt);
  for (const double kbps : rates_kbps) {
    try {
      survey.rates.push_back(trial(kbps));
    } catch (const InputError& error) {
      spdlog::info("{:g} kb/s is left out: {}", kbps, error.what());
    }
  }
}

}  // namespace

Survey survey_room(Settings settings, SurveyPlan plan, const Progress& progress) {
  leave_out_close_sources(settings);
  require_sources(settings);
  Survey survey{settings, load_scene(settings), plan.conditions};
  const Scene& scene = survey.room.scene;
  require_affordable_design(scene, settings.extraction);
  for (const Source& source : scene.sources) {
    survey.acoustics.push_back(
        analyse_acoustics(response_at(*scene.bank, source.position), settings.sample_rate));
  }
  rehearse_performance(survey, plan.rates_kbps, progress);
  survey.accuracy = measure_accuracy(scene, settings.extraction, survey.rehearsal.lookahead_ms);
  survey.sweep = {survey.accuracy};

  // Designs that are only tried do not belong in the cache.
  ExtractionSettings trial = settings.extraction;
  trial.cache.clear();
  std::vector<double>& lookaheads_ms = plan.lookaheads_ms;
  std::erase_if(lookaheads_ms, [&](double ms) {
    const bool too_long =
        trial.taps > 0 && ms * settings.sample_rate / 1000 > static_cast<double>(trial.taps) / 2;
    return too_long || std::abs(ms - survey.accuracy.lookahead_ms) < 0.1;
  });
  for (double done = 0; const double ms : lookaheads_ms) {
    survey.sweep.push_back(measure_accuracy(scene, trial, ms));
    if (progress)
      progress("trying other look-aheads", ++done / static_cast<double>(lookaheads_ms.size()));
  }
  std::ranges::sort(survey.sweep, {}, &Accuracy::lookahead_ms);
  return survey;
}

}  // namespace roomwire
