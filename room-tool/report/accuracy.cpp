#include "room-tool/report/accuracy.hpp"

#include "dsp/generators.hpp"
#include "field/extract/offline.hpp"
#include "files/resources.hpp"
#include "room-tool/report/programme.hpp"
#include "room/track.hpp"

namespace roomwire {

// The engines are linear, so one click from each source tells all. Each click has a slot of its
// own in which to ring out, and a last slot holds the microphones' noise.
Accuracy measure_accuracy(Scene scene, ExtractionSettings settings, double lookahead_ms) {
  const Bank::Shape& bank = scene.bank->shape();
  const std::size_t count = scene.sources.size();
  const auto lead = static_cast<std::size_t>(bank.sample_rate * (lookahead_ms / 1000 + 0.05));
  const std::size_t slot = 2 * (lead + bank.taps);
  const auto in_slot = [slot](ConstView signal, std::size_t i) {
    return signal.slice(i * slot, slot);
  };
  require_memory(2 * sample_bytes(bank.channels, (count + 2) * slot), "the report");

  std::vector<double> gains;
  Signal clicks(count, count * slot);
  for (std::size_t i = 0; i < count; ++i) {
    scene.sources[i].moves = false;
    gains.push_back(energy(response_at(*scene.bank, scene.sources[i].position)));
    clicks[i][i * slot + lead] = static_cast<float>(1 / std::sqrt(gains[i]));
  }
  TrackTrajectory still(scene.sources, Tracks(count), scene.motion, bank.sample_rate);
  Signal microphones = resized(
      render(scene, still, shaped_like_programme(clicks, bank.sample_rate)), (count + 1) * slot);
  const Signal noise = white_noise(bank.channels, lead, 1, 1e-3F);
  silence(microphones.slice(count * slot, slot));
  copy(noise, microphones.slice(count * slot + lead, lead));

  settings.delay_ms.reset();
  settings.lookahead_ms = lookahead_ms;
  const Signal sources = extract(scene, settings, still, microphones);
  const Signal feeds = render(scene, still, sources);

  Accuracy result{lookahead_ms,
                  snr_db(microphones.slice(0, count * slot), feeds.slice(0, count * slot)),
                  decibels(energy(in_slot(feeds, count)) / energy(noise))};
  for (std::size_t played = 0; played < count; ++played) {
    const auto level_db = [&](std::size_t heard) {
      return decibels(gains[heard] * energy(in_slot(sources, played)[heard]));
    };
    auto& row = result.crosstalk_db.emplace_back();
    for (std::size_t heard = 0; heard < count; ++heard)
      row.push_back(level_db(heard) - level_db(played));
  }
  return result;
}

}  // namespace roomwire
