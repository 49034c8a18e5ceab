#pragma once

#include "dsp/generators.hpp"
#include "dsp/spectrum.hpp"
#include "field/extract/offline.hpp"
#include "room/image_model.hpp"
#include "room/track.hpp"

namespace roomwire::test {

/// A 30 x 20 m plane with a ring of outward cardioids, in which the direct sound stands out.
inline SimulatedRoom hall(std::size_t microphones = 12) {
  return {.size = {30, 20},
          .reflection = 0.5,
          .max_order = 2,
          .microphones = microphone_circle({10, 8}, 2, microphones, 7, Pattern::kCardioid)};
}

/// A small room in which reverberation is louder than the direct sound.
inline SimulatedRoom studio(std::size_t microphones, std::size_t taps, double sample_rate = 48000) {
  return {.size = {5.7, 4.2, 2.7},
          .reflection = -0.85,
          .max_order = 12,
          .taps = taps,
          .sample_rate = sample_rate,
          .microphones = microphone_circle({2.2, 2, 1.2}, 0.5, microphones)};
}

/// Noise with its power under about a tenth of the sample rate, as sources have.
inline Signal soft_noise(std::size_t channels, std::size_t frames, unsigned seed = 1) {
  std::vector<float> smooth{1};
  for (int pass = 0; pass < 24; ++pass) smooth = convolve(smooth, std::vector{0.5F, 0.5F});
  Signal noise = white_noise(channels, frames, seed);
  for (std::size_t channel = 0; channel < channels; ++channel) {
    std::copy_n(convolve(noise[channel], smooth).begin(), frames, noise[channel].begin());
  }
  return noise;
}

/// A scene with the way that its sources go.
struct Stage {
  Scene scene;
  Tracks tracks;

  Stage(const SimulatedRoom& room, std::vector<Vec3> positions)
      : scene{simulated_bank(room, std::move(positions))} {}

  Stage& stand(Vec3 place) {
    scene.sources.push_back({"player", place});
    tracks.emplace_back();
    return *this;
  }
  Stage& walk(Vec3 from, Vec3 to, double seconds) {
    scene.sources.push_back({"walker", from, true});
    tracks.emplace_back(Track({{0, from}, {seconds, to}}));
    return *this;
  }
  TrackTrajectory trajectory() const {
    return {scene.sources, tracks, scene.motion, scene.bank->shape().sample_rate};
  }
  Signal rendered(ConstView sources) const {
    TrackTrajectory way = trajectory();
    return render(scene, way, sources);
  }
  Signal extracted(ConstView microphones, const ExtractionSettings& settings = {}) const {
    TrackTrajectory way = trajectory();
    return extract(scene, settings, way, microphones);
  }
};

}  // namespace roomwire::test
