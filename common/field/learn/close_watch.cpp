#include "field/learn/close_watch.hpp"

#include <algorithm>
#include <bit>

#include "dsp/fast_fft.hpp"
#include "dsp/kernels.hpp"

namespace roomwire {
namespace {

/// A close microphone this far under the array is bleed, or else has little gain.
constexpr double kFaintCloseDb = -10;
/// Bleed is this far under the same microphone's playing, which is forgotten at this much for each
/// stretch.
constexpr double kBleedBelowDb = 15;
constexpr double kPlayingDecayDb = 0.05;
constexpr int kStretchesHeardFor = 3;

/// Whether the sound reaches the close microphone before the array, as its own player's must. By
/// GCC-PHAT.
bool comes_first(std::span<const float> close, ConstView array, std::size_t longest_lag) {
  const FastFft& fft = FastFft::of_size(std::bit_ceil(close.size() + longest_lag));
  Samples near(fft.size());
  Samples far(fft.size());
  fft.forward(close, near);
  float earlier = 0;
  float later = 0;
  for (std::size_t microphone = 0; microphone < array.channels(); ++microphone) {
    fft.forward(array[microphone], far);
    for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
      const std::complex<float> both = bin_of(far, bin) * std::conj(bin_of(near, bin));
      set_bin(far, bin, both / (std::sqrt(std::norm(both)) + 1e-18F));
    }
    fft.inverse(far);
    for (std::size_t lag = 1; lag < longest_lag; ++lag) {
      earlier = std::max(earlier, std::abs(far[lag]));
      later = std::max({later, std::abs(far[0]), std::abs(far[fft.size() - lag])});
    }
  }
  return earlier > later;
}

}  // namespace

CloseWatch::CloseWatch(const RoomShape& shape) : shape_(shape), players_(shape.sources()) {}

void CloseWatch::hear(ConstView inputs) {
  constexpr double kFarthestSeconds = 0.06;
  const ConstView array = inputs.channel_range(0, shape_.microphones);
  const double array_energy = quick_energy(array) / static_cast<double>(array.channels()) + 1e-30;
  for (std::size_t source = 0, input = shape_.microphones; source < players_.size(); ++source) {
    if (!shape_.close[source]) continue;
    Player& player = players_[source];
    const std::span<const float> close = inputs[input++];
    const double level_db = decibels(energy(close) / array_energy);
    if (player.playing_db) *player.playing_db -= kPlayingDecayDb;
    const double playing_db = player.playing_db.value_or(level_db);
    const bool plays =
        level_db > playing_db - kBleedBelowDb &&
        (level_db > kFaintCloseDb || comes_first(close, array, shape_.frames(kFarthestSeconds)));
    if (plays) player.playing_db = std::max(playing_db, level_db);
    player.heard_for = plays ? kStretchesHeardFor : std::max(0, player.heard_for - 1);
  }
}

std::vector<bool> CloseWatch::resting() const {
  std::vector<bool> resting;
  for (std::size_t source = 0; source < players_.size(); ++source) {
    resting.push_back(shape_.close[source] && players_[source].heard_for == 0);
  }
  return resting;
}

}  // namespace roomwire
