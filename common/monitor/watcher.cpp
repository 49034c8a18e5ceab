#include "monitor/watcher.hpp"

#include <spdlog/spdlog.h>

#include <cmath>
#include <functional>

#include "monitor/summary.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kHistorySeconds = 60;
/// How long an event, such as a clip, stays a warning.
constexpr std::size_t kRecentSeconds = 4;
/// How long a warning must stay away before the log calls it over.
constexpr double kClearSeconds = 2;
/// Sensors and devices need a moment after the start.
constexpr double kSettlingSeconds = 1;

LinkSample sample_of(const StreamStats& stream) {
  LinkSample sample = std::visit(
      [](const auto& link) {
        return LinkSample{link.loss,         link.residual_loss, link.jitter_ms,
                          link.bitrate_kbps, std::nullopt,       link.round_trip_ms};
      },
      stream.link);
  if (const auto* link = std::get_if<ReceiverStats>(&stream.link))
    sample.buffer_ms = link->depth_ms;
  return sample;
}

}  // namespace

Status Watcher::observe(Snapshot snapshot, double uptime_s, std::optional<DeskView> desk) {
  if (uptime_s >= next_second_s_) {
    next_second_s_ = std::floor(uptime_s) + 1;
    remember(snapshot);
    log_new_streams(snapshot);
  }
  std::vector<Warning> warnings = find_warnings(snapshot, recent_.front(), min_fit_db_);
  if (desk) add_desk_warnings(*desk, warnings);
  if (uptime_s < kSettlingSeconds) std::erase_if(warnings, std::not_fn(&Warning::fault));
  log_warnings(warnings, uptime_s);
  if (status_interval_s_ > 0 && uptime_s >= next_status_s_) {
    next_status_s_ = uptime_s + status_interval_s_;
    for (const StreamStats& stream : snapshot.streams) {
      spdlog::info("{}", status_line(snapshot, stream));
    }
  }
  return {std::move(snapshot), uptime_s, std::move(warnings), history_, std::move(desk)};
}

void Watcher::remember(const Snapshot& snapshot) {
  recent_.push_back(snapshot);
  if (recent_.size() > kRecentSeconds) recent_.pop_front();
  history_.resize(snapshot.streams.size());
  for (std::size_t i = 0; i < history_.size(); ++i) {
    history_[i].push_back(sample_of(snapshot.streams[i]));
    if (history_[i].size() > kHistorySeconds) history_[i].pop_front();
  }
}

void Watcher::log_warnings(const std::vector<Warning>& warnings, double uptime_s) {
  for (const Warning& warning : warnings) {
    const bool is_new =
        raised_.insert_or_assign({warning.kind, warning.subject}, Raised{warning.message, uptime_s})
            .second;
    if (!is_new) continue;
    spdlog::log(warning.fault ? spdlog::level::err : spdlog::level::warn, "{}. {}", warning.message,
                warning.remedy);
  }
  std::erase_if(raised_, [&](const auto& entry) {
    const bool over = uptime_s - entry.second.last_seen_s > kClearSeconds;
    if (over) spdlog::info("cleared: {}", entry.second.message);
    return over;
  });
}

void Watcher::log_new_streams(const Snapshot& snapshot) {
  for (const StreamStats& stream : snapshot.streams) {
    const auto* link = std::get_if<ReceiverStats>(&stream.link);
    if (link == nullptr || link->state != StreamState::kPlaying) continue;
    if (std::exchange(announced_[stream.name], link->streams) == link->streams) continue;
    spdlog::info("{}: microphone to loudspeaker, {}", stream.name, latency_line(stream));
  }
}

}  // namespace roomwire
