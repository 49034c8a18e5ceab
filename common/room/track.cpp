#include "room/track.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "files/input_error.hpp"
#include "room/place_columns.hpp"

namespace roomwire {
namespace {

std::vector<Column> track_columns() {
  return place_columns_and({{"t", "time", "seconds"}, Column::Kind::kSeconds});
}

Track track_of(const Table& table) {
  log_doubt(table);
  std::vector<Track::Point> points;
  for (const Table::Row& row : table.rows) {
    const double seconds = row.numbers[0];
    if (!points.empty() && seconds < points.back().seconds) {
      throw InputError(fmt::format("{}: time goes back from {} to {} s; sort the rows by t",
                                   table.place(row), points.back().seconds, seconds));
    }
    if (std::abs(seconds) > 1e7) {
      throw InputError(fmt::format(
          "{}: t is {} s, which looks like a date; count seconds from the start of the sound",
          table.place(row), seconds));
    }
    points.push_back({seconds, place_in(table, row)});
  }
  return Track(std::move(points));
}

}  // namespace

Vec3 Track::at(double seconds) const {
  const auto next = std::ranges::upper_bound(points_, seconds, {}, &Point::seconds);
  if (next == points_.begin()) return points_.front().place;
  if (next == points_.end()) return points_.back().place;
  const Point& last = *std::prev(next);
  return last.place +
         (seconds - last.seconds) / (next->seconds - last.seconds) * (next->place - last.place);
}

Track read_track(const std::filesystem::path& file) {
  return track_of(read_table(file, track_columns()));
}

Track parse_track(std::string_view bytes, const std::string& name) {
  return track_of(parse_table(bytes, name, track_columns()));
}

TrackTrajectory::TrackTrajectory(const std::vector<Source>& sources, const Tracks& tracks,
                                 const Motion& motion, double sample_rate)
    : seconds_per_knot_(static_cast<double>(motion.hop) / sample_rate) {
  for (std::size_t source = 0; source < sources.size(); ++source) {
    const bool tracked = source < tracks.size() && tracks[source];
    tracks_.push_back(tracked ? *tracks[source] : Track({{0, sources[source].position}}));
  }
}

Vec3 TrackTrajectory::at(std::size_t source, std::int64_t knot) {
  return tracks_[source].at(static_cast<double>(knot) * seconds_per_knot_);
}

}  // namespace roomwire
