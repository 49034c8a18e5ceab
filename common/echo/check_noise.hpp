#pragma once

#include <random>
#include <vector>

#include "dsp/signal.hpp"
#include "echo/echo_shape.hpp"

namespace roomwire {

/// The sound check's noise: independent on each loudspeaker, and as dull as a waterfall. It rises
/// gently, and ends in silence while the room rings out.
class CheckNoise {
 public:
  /// `level_db` is that of all loudspeakers together.
  CheckNoise(const EchoShape& shape, double level_db);

  /// With the silence at its end.
  std::size_t frames() const { return rise_ + steady_ + fall_ + silence_; }
  double progress() const { return std::min(1.0, static_cast<double>(position_) / frames()); }
  /// A gain for each loudspeaker.
  void set_trims(std::vector<float> trims) { trims_ = std::move(trims); }
  void restart() { position_ = 0; }
  /// Audio thread. Replaces the feeds. After frames() they are silent.
  void play(View feeds);

 private:
  float envelope(std::size_t position) const;

  std::size_t rise_;
  std::size_t steady_;
  std::size_t fall_;
  std::size_t silence_;
  float pole_;
  float gain_;
  std::mt19937 random_;
  std::vector<float> states_;
  std::vector<float> trims_;
  std::size_t position_ = 0;
};

}  // namespace roomwire
