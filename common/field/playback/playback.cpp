#include "field/playback/playback.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "field/playback/ambisonics.hpp"
#include "field/playback/headphones.hpp"
#include "field/playback/panning.hpp"
#include "files/input_error.hpp"

namespace roomwire {
namespace {

using Layout = PlaybackSettings::Layout;

/// A microphone nearer to the listener than this share of the farthest is no louder for it.
constexpr double kNearestShare = 0.5;

/// Inside a line of microphones every one would be hard left or right, so the listener steps back
/// from the sources until the line fills 60 degrees to each side.
Seat natural_seat(const Bank::Shape& bank) {
  const Vec3 middle = centroid(bank.microphones);
  const Vec3 end =
      std::ranges::max(bank.microphones, {}, [&](Vec3 place) { return distance(place, middle); }) -
      middle;
  Vec3 front = unit(cross(end, {0, 0, 1}));
  const auto off_line = [&](Vec3 place) {
    return std::abs(dot(place - middle, front)) > 0.05 * length(end);
  };
  if (front == Vec3{} || std::ranges::any_of(bank.microphones, off_line)) return {middle};
  const double sources_ahead =
      bank.positions.empty() ? 0 : dot(centroid(bank.positions) - middle, front);
  if ((std::abs(sources_ahead) > 1e-6 ? sources_ahead : front.x) < 0) front = -1 * front;
  return {middle - length(end) / std::tan(radians(60)) * front, azimuth_of(front)};
}

std::vector<Vec3> microphones_from_seat(const PlaybackSettings& settings, const Bank::Shape& bank) {
  const Seat seat = listening_seat(settings, bank);
  std::vector<Vec3> places;
  for (const Vec3 microphone : bank.microphones) {
    places.push_back(
        distance(microphone, seat.place) < 1e-3 ? Vec3{} : seat.turned(microphone - seat.place));
  }
  return places;
}

std::size_t whole_samples(double metres, double samples_per_metre) {
  return static_cast<std::size_t>(std::lround(metres * samples_per_metre));
}

/// Nearer loudspeakers are delayed and turned down to match the farthest.
FilterMatrix panning_filters(const std::vector<Vec3>& directions,
                             const std::vector<std::optional<Vec3>>& places,
                             double samples_per_metre) {
  std::vector<Vec3> loudspeakers;
  for (const auto& place : places) {
    if (place) loudspeakers.push_back(*place);
  }
  const auto [nearest, farthest] = std::ranges::minmax(loudspeakers, {}, length);
  const std::size_t taps = whole_samples(length(farthest) - length(nearest), samples_per_metre) + 1;
  // A feed that gathers several microphones stays at about the level of one.
  const double level = std::sqrt(std::min(
      1.0, static_cast<double>(loudspeakers.size()) / static_cast<double>(directions.size())));
  FilterMatrix filters;
  for (const Vec3 towards : directions) {
    Signal& filter = filters.emplace_back(places.size(), taps);
    const std::vector<double> gains = pan(towards, loudspeakers);
    auto gain = gains.begin();
    for (std::size_t channel = 0; channel < places.size(); ++channel) {
      if (!places[channel]) continue;
      const double metres = length(*places[channel]);
      filter[channel][whole_samples(length(farthest) - metres, samples_per_metre)] =
          static_cast<float>(level * *gain++ * metres / length(farthest));
    }
  }
  return filters;
}

/// Gives each microphone the delay and the level of a loudspeaker at its distance from the seat.
void add_distances(FilterMatrix& filters, const std::vector<Vec3>& places,
                   double samples_per_metre) {
  const auto [nearest, farthest] = std::ranges::minmax(places, {}, length);
  const auto loudness_distance = [least = kNearestShare * length(farthest)](Vec3 place) {
    return std::max({length(place), least, 1e-3});
  };
  const std::size_t extra = whole_samples(length(farthest) - length(nearest), samples_per_metre);
  for (std::size_t index = 0; index < filters.size(); ++index) {
    const Signal& filter = filters[index];
    Signal moved(filter.channels(), filter.frames() + extra);
    const std::size_t delay =
        whole_samples(length(places[index]) - length(nearest), samples_per_metre);
    add(filter, moved.slice(delay, filter.frames()),
        static_cast<float>(loudness_distance(nearest) / loudness_distance(places[index])));
    filters[index] = std::move(moved);
  }
}

}  // namespace

std::vector<std::optional<Vec3>> loudspeaker_places(const PlaybackSettings& settings) {
  if (settings.is(Layout::kStereo)) return {direction(30), direction(-30)};
  if (settings.is(Layout::kHeadphones)) return {direction(90), direction(-90)};
  if (settings.is(Layout::kFivePointOne)) {
    return {direction(30), direction(-30), direction(0),
            std::nullopt,  direction(110), direction(-110)};
  }
  if (settings.ambisonics)
    return std::vector<std::optional<Vec3>>(ambisonic_channels(settings.ambisonics->order));
  const std::vector<Vec3> places =
      settings.ring ? circle_points({}, 1, settings.ring->count, settings.ring->first_angle)
                    : settings.positions;
  return {places.begin(), places.end()};
}

std::size_t playback_channels(const PlaybackSettings& settings, std::size_t microphones) {
  return settings.is(Layout::kMirror) ? microphones : loudspeaker_places(settings).size();
}

std::string playback_name(const PlaybackSettings& settings) {
  if (settings.is(Layout::kMirror)) return "one loudspeaker for each microphone";
  if (settings.is(Layout::kStereo)) return "stereo";
  if (settings.is(Layout::kFivePointOne)) return "5.1";
  if (settings.is(Layout::kHeadphones)) return "headphones";
  if (settings.ambisonics) return fmt::format("AmbiX of order {}", settings.ambisonics->order);
  if (settings.ring) return fmt::format("a ring of {}", settings.ring->count);
  return fmt::format("{} listed loudspeakers", settings.positions.size());
}

Seat listening_seat(const PlaybackSettings& settings, const Bank::Shape& bank) {
  const auto apart = [&](Vec3 place) { return place != bank.microphones.front(); };
  if (std::ranges::none_of(bank.microphones, apart)) {
    throw InputError(fmt::format(
        "playback on {} needs microphones at known, different places, and {} gives none; "
        "describe them under 'microphones'",
        playback_name(settings), bank.name));
  }
  const Seat natural = natural_seat(bank);
  return {settings.listener.value_or(natural.place), settings.facing.value_or(natural.facing)};
}

FilterMatrix playback_matrix(const PlaybackSettings& settings, const Bank::Shape& bank,
                             double speed_of_sound) {
  if (settings.is(Layout::kMirror)) return {};
  const std::vector<Vec3> places = microphones_from_seat(settings, bank);
  const double samples_per_metre = bank.sample_rate / speed_of_sound;
  FilterMatrix filters;
  if (settings.ambisonics) {
    filters = ambisonic_filters(places, settings.ambisonics->order);
  } else if (settings.is(Layout::kHeadphones)) {
    filters = headphone_filters(settings.hrtf, places, bank.sample_rate);
  } else {
    filters = panning_filters(places, loudspeaker_places(settings), samples_per_metre);
  }
  add_distances(filters, places, samples_per_metre);
  return filters;
}

}  // namespace roomwire
