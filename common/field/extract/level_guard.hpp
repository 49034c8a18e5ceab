#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <vector>

#include "field/render/scene.hpp"
#include "realtime/pace.hpp"

namespace roomwire {

/// Keeps the sources, once they are rendered, from being louder than the microphones.
///
/// Sound that the responses do not describe makes sources that are huge, and that cancel each other
/// or the residual. A fader, a mute or the codec then lays them bare. So they are turned down
/// before they are rendered: the residual takes up the difference, and the sum stays the same.
/// Every part that is sent is then bounded, and so is any mix of them at any decoder.
class LevelGuard {
 public:
  /// `gains` are as Extractor::source_gains().
  LevelGuard(const Scene& scene, const std::vector<float>& gains, const Pace& pace);

  /// One other thread, before a Renderer is given these responses.
  void stage(const FilterMatrix& responses);

  /// Audio thread, in this order for each block. The microphones are not delayed.
  void hear(ConstView microphones);
  void turn_down(View sources);
  /// What became of the block. Either view may have no channels.
  void compare(ConstView rendered, ConstView residual, std::uint64_t swap);

  /// Any thread. How far it now turns a source down, at most.
  double reduction_db() const;

 private:
  /// The power of a signal: quick to rise, and slow to fall.
  class Envelope {
   public:
    Envelope(const Pace& pace, double rise_seconds, double fall_db_per_second);
    double add(double power);
    double add(ConstView block);
    double operator*() const { return held_; }

   private:
    double share_;
    double fall_;
    double mean_ = 0;
    double held_ = 0;
  };

  double tolerance() const;
  double ceiling_for(double share) const;
  void apply(std::size_t source, float gain, std::span<float> sound);

  double sample_rate_;
  std::vector<bool> close_;
  /// The most that the sources may be over the microphones, however well they fit.
  double most_tolerance_;
  double least_tolerance_;
  /// For each of the last swaps, a short filter for each source that gives it the level and the
  /// colour that it has at the microphones.
  std::array<Signal, 4> colours_;
  std::uint64_t staged_ = 0;

  // The audio thread's.
  std::uint64_t swap_ = 0;
  Signal recent_;
  Signal coloured_;
  Envelope heard_;
  Envelope heard_lately_;
  Envelope rendered_;
  Envelope unexplained_;
  Envelope predicted_;
  Envelope predicted_attack_;
  Envelope predicted_close_;
  Envelope let_through_;
  std::vector<Envelope> sources_;
  std::vector<double> powers_;
  std::vector<float> gains_;
  std::atomic<float> least_gain_{1};
};

}  // namespace roomwire
