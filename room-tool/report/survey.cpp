#include "room-tool/report/survey.hpp"

#include <cmath>

namespace roomwire {

Survey survey_room(const Settings& settings, std::vector<double> lookaheads_ms,
                   const Progress& progress) {
  Survey survey{settings, load_scene(settings)};
  const Scene& scene = survey.room.scene;
  for (const Source& source : scene.sources) {
    survey.acoustics.push_back(
        analyse_acoustics(response_at(*scene.bank, source.position), settings.sample_rate));
  }
  survey.rehearsal = rehearse(settings, survey.room, progress);
  survey.accuracy = measure_accuracy(scene, settings.extraction, survey.rehearsal.lookahead_ms);
  survey.sweep = {survey.accuracy};

  // Designs that are only tried do not belong in the cache.
  ExtractionSettings trial = settings.extraction;
  trial.cache.clear();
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
