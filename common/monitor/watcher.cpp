#include "monitor/watcher.hpp"

#include <spdlog/spdlog.h>

#include <cmath>
#include <functional>

#include "monitor/sides.hpp"
#include "monitor/summary.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kHistorySeconds = 60;
constexpr std::size_t kSecondsInLongSample = 30;
constexpr std::size_t kLongSamples = 120;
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

/// Of the newest samples, leaving out the rests.
std::optional<double> mean(const std::deque<FieldSample>& samples,
                           std::optional<double> FieldSample::* figure) {
  double sum = 0;
  std::size_t count = 0;
  for (auto sample = samples.end() - kSecondsInLongSample; sample != samples.end(); ++sample) {
    sum += ((*sample).*figure).value_or(0);
    count += (*sample).*figure ? 1 : 0;
  }
  return count > 0 ? std::optional(sum / static_cast<double>(count)) : std::nullopt;
}

}  // namespace

Status Watcher::observe(Snapshot snapshot, double uptime_s, std::optional<DeskView> desk) {
  if (sends(snapshot)) mismatch_.observe(snapshot, uptime_s);
  if (uptime_s >= next_second_s_) {
    next_second_s_ = std::floor(uptime_s) + 1;
    remember(snapshot);
    if (sends(snapshot)) remember_field(snapshot);
    log_new_streams(snapshot);
  }
  std::vector<Warning> warnings = find_warnings(snapshot, recent_.front(),
                                                {.mismatched = mismatch_.mismatched(),
                                                 .master_mute = desk && desk->master_mute,
                                                 .desk_failure = desk ? desk->save_failure : ""});
  if (uptime_s < kSettlingSeconds) std::erase_if(warnings, std::not_fn(&Warning::fault));
  log_warnings(warnings, uptime_s);
  if (status_interval_s_ > 0 && uptime_s >= next_status_s_) {
    next_status_s_ = uptime_s + status_interval_s_;
    for (const StreamStats& stream : snapshot.streams) {
      spdlog::info("{}", status_line(snapshot, stream));
    }
  }
  return {std::move(snapshot), uptime_s,    std::move(warnings), history_,
          field_minute_,       field_hour_, std::move(desk)};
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

void Watcher::remember_field(const Snapshot& snapshot) {
  FieldSample& sample = field_minute_.emplace_back();
  if (!mismatch_.resting()) sample = {snapshot.extraction.fit_db, field_snr_db(snapshot)};
  if (snapshot.echo) sample.echo_removed_db = snapshot.echo->paths.removed_db;
  if (field_minute_.size() > kHistorySeconds) field_minute_.pop_front();
  if (++seconds_ % kSecondsInLongSample != 0) return;
  field_hour_.push_back({mean(field_minute_, &FieldSample::fit_db),
                         mean(field_minute_, &FieldSample::field_snr_db),
                         mean(field_minute_, &FieldSample::echo_removed_db)});
  if (field_hour_.size() > kLongSamples) field_hour_.pop_front();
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
