#include "room-tool/simulation.hpp"

#include <fmt/core.h>

#include "dsp/convolver.hpp"
#include "dsp/generators.hpp"
#include "files/input_error.hpp"
#include "files/resources.hpp"
#include "files/text.hpp"
#include "room/moving_source.hpp"

namespace roomwire {
namespace {

constexpr Pace kPace{.block = 4096};

void require_simulable(const Source& source, const std::optional<Track>& track,
                       const std::optional<SimulatedRoom>& room) {
  if (track && !room) {
    throw InputError(fmt::format(
        "source {} moves, and only a simulated bank has the paths for true Doppler shifts; "
        "'room-tool render' moves it through a stored bank",
        in_quotes(source.name)));
  }
  for (const Track::Point& point :
       track ? track->points() : std::vector<Track::Point>{{0, source.position}}) {
    if (!room || room->contains(point.place)) continue;
    throw InputError(fmt::format(
        "source {} is outside the simulated room at {}; keep it between the origin and {}",
        in_quotes(source.name), place_text(point.place), place_text(room->size)));
  }
}

void add_fixed_source(const Signal& response, ConstView dry, View microphones,
                      const Progress& progress) {
  Convolver convolver(FilterMatrix{response}, kPace);
  Signal heard(microphones.channels(), kPace.block);
  for (std::size_t frame = 0; frame < microphones.frames(); frame += kPace.block) {
    const std::size_t first = std::min(frame, dry.frames());
    convolver.process(resized(dry.slice(first, dry.frames() - first), kPace.block), heard);
    const std::size_t count = std::min(kPace.block, microphones.frames() - frame);
    add(heard.slice(0, count), microphones.slice(frame, count));
    if (progress)
      progress("Playing a source",
               static_cast<double>(frame + count) / static_cast<double>(microphones.frames()));
  }
}

}  // namespace

Signal simulate_microphones(const Scene& scene, const Tracks& tracks,
                            const std::optional<SimulatedRoom>& room, ConstView dry,
                            const Progress& progress) {
  Tracks all = tracks;
  all.resize(scene.sources.size());
  for (std::size_t source = 0; source < all.size(); ++source)
    require_simulable(scene.sources[source], all[source], room);
  const Bank::Shape& shape = scene.bank->shape();
  const std::size_t frames = dry.frames() + shape.taps - 1;
  require_memory(sample_bytes(shape.channels, frames), "the simulation",
                 "simulate a shorter piece");
  Signal microphones(shape.channels, frames);
  for (std::size_t source = 0; source < all.size(); ++source) {
    const Vec3 place = scene.sources[source].position;
    if (all[source]) {
      add_moving_source(*room, *all[source], dry[source], microphones, progress);
    } else {
      const Signal response = room ? simulated_bank(*room, {place})->response(0)
                                   : response_at(*scene.bank, place, scene.motion.blend);
      add_fixed_source(response, dry.channel_range(source, 1), microphones, progress);
    }
  }
  return microphones;
}

void add_noise(View signal, double level_db, unsigned seed) {
  const double power = energy(signal) / static_cast<double>(signal.channels() * signal.frames());
  // Uniform noise has a third of its peak's power.
  const auto peak = static_cast<float>(std::sqrt(3 * power) * gain_from_decibels(level_db));
  for (std::size_t channel = 0; channel < signal.channels(); ++channel) {
    const auto own_seed = static_cast<unsigned>(seed * signal.channels() + channel);
    add(white_noise(1, signal.frames(), ~own_seed, peak), signal.channel_range(channel, 1));
  }
}

}  // namespace roomwire
