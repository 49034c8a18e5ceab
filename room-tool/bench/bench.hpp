#pragma once

#include <functional>
#include <string>

#include "realtime/pace.hpp"

namespace roomwire {

constexpr double kBenchRate = 48000;

struct BenchArguments {
  std::size_t inputs = 1;
  std::size_t outputs = 24;
  std::size_t taps = 48000;
  std::size_t block = 128;
  double seconds = 10;
  std::size_t positions = 1;
  double switch_hz = 120;
  std::string simd;
  bool paced = false;
  bool floats = false;
  bool renderer = false;
};

/// Calls an engine block by block, back to back or in real time, and times it once its filters are
/// full of sound.
class BlockTimer {
 public:
  using Block = std::function<void(std::size_t first_frame)>;

  explicit BlockTimer(const BenchArguments& arguments);

  const Pace& pace() const { return pace_; }
  std::size_t timed_blocks() const { return timed_; }
  std::size_t frames() const { return (warm_up_ + timed_) * pace_.block; }
  /// Returns the CPU seconds of all threads for each second of sound, and in real time prints how
  /// long the calls took. `inspect` follows each timed block.
  double run(const Block& process, const Block& inspect) const;

 private:
  Pace pace_;
  std::size_t warm_up_;
  std::size_t timed_;
};

// Each prints what it finds, returns the CPU share, and throws if the output is wrong.

/// The convolver alone, on dense random filters.
double bench_convolver(const BenchArguments& arguments);
/// A decoder's whole renderer, with sources that walk through a simulated hall.
double bench_renderer(const BenchArguments& arguments);

/// Prints the error of an output, and throws unless it is under `limit_db`.
void require_error_under(double limit_db, double error_db);

}  // namespace roomwire
