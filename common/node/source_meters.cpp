#include "node/source_meters.hpp"

namespace roomwire {
namespace {

void store(Vec3 place, std::array<std::atomic<double>, 3>& coordinates) {
  coordinates[0].store(place.x, std::memory_order_relaxed);
  coordinates[1].store(place.y, std::memory_order_relaxed);
  coordinates[2].store(place.z, std::memory_order_relaxed);
}

}  // namespace

SourceMeters::SourceMeters(StreamDescription stream, std::size_t block)
    : stream_(std::move(stream)),
      scaled_(stream_.sources.size(), block),
      levels_(stream_.sources.size(), stream_.sample_rate),
      ambience_levels_(stream_.microphones, stream_.sample_rate),
      places_(stream_.sources.size()) {
  for (std::size_t source = 0; source < places_.size(); ++source) {
    store(stream_.sources[source].position, places_[source]);
  }
}

void SourceMeters::add(ConstView sources, ConstView ambience, std::int64_t emitted,
                       Trajectory& trajectory) {
  for (std::size_t source = 0; source < places_.size(); ++source) {
    std::ranges::transform(sources[source], scaled_[source].begin(),
                           [gain = stream_.gains[source]](float sample) { return gain * sample; });
    if (stream_.sources[source].moves) {
      store(trajectory.at(source, stream_.motion.knot_before(emitted)), places_[source]);
    }
  }
  levels_.add(scaled_);
  ambience_levels_.add(ambience);
}

std::optional<Level> SourceMeters::ambience() const {
  if (!stream_.ambience) return std::nullopt;
  Level loudest;
  for (std::size_t channel = 0; channel < stream_.microphones; ++channel) {
    const Level level = ambience_levels_.read(channel);
    if (channel == 0 || level.rms_db > loudest.rms_db) loudest = level;
  }
  return loudest;
}

std::vector<SourceStats> SourceMeters::read(const Fader& fader) const {
  std::vector<SourceStats> stats;
  for (std::size_t source = 0; source < places_.size(); ++source) {
    const auto& [x, y, z] = places_[source];
    stats.push_back({.name = stream_.sources[source].name,
                     .position = {x, y, z},
                     .moves = stream_.sources[source].moves,
                     .muted = fader.gain(source) == 0,
                     .level = levels_.read(source)});
  }
  return stats;
}

std::vector<ChannelStats> channel_stats(const LevelMeters& meters, std::size_t channels,
                                        const std::vector<std::optional<Vec3>>& places) {
  std::vector<ChannelStats> stats;
  for (std::size_t channel = 0; channel < channels; ++channel) {
    stats.push_back(
        {channel < places.size() ? places[channel] : std::nullopt, meters.read(channel)});
  }
  return stats;
}

}  // namespace roomwire
