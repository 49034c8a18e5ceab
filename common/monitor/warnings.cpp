#include "monitor/warnings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "control/desk.hpp"

namespace roomwire {
namespace {

constexpr double kSilentSeconds = 3;
/// A dead microphone still hisses, so it is also told by how far it lies under the others.
constexpr double kDeadMarginDb = 40;
constexpr double kAudibleDb = -60;
constexpr double kSensorPatienceSeconds = 1;
constexpr double kReportPatienceSeconds = 3;
constexpr double kHeavyLoad = 0.8;
constexpr double kAudibleConcealment = 0.002;
constexpr double kAudibleLimitingDb = 1;

/// "microphone 7 is", or "microphones 7, 8 and 9 are".
std::string channels_are(std::string_view noun, std::vector<std::size_t> numbers) {
  constexpr std::size_t kMostListed = 6;
  if (numbers.size() == 1) return fmt::format("{} {} is", noun, numbers[0]);
  std::string last = std::to_string(numbers.back());
  if (numbers.size() > kMostListed) last = fmt::format("{} more", numbers.size() - kMostListed + 1);
  numbers.resize(std::min(numbers.size(), kMostListed) - 1);
  return fmt::format("{}s {} and {} are", noun, fmt::join(numbers, ", "), last);
}

double median_rms_db(const std::vector<ChannelStats>& channels) {
  std::vector<double> levels;
  for (const ChannelStats& channel : channels) levels.push_back(channel.level.rms_db);
  std::ranges::sort(levels);
  return levels.empty() ? Level::kFloorDb : levels[levels.size() / 2];
}

class Rules {
 public:
  Rules(const Snapshot& now, const Snapshot& earlier) : now_(now), earlier_(earlier) {}

  std::vector<Warning> apply(double min_fit_db) && {
    audio();
    clipping();
    if (now_.is_encoder()) {
      silent_microphones();
      extraction(min_fit_db);
    }
    for (std::size_t i = 0; i < now_.streams.size(); ++i) {
      stream(now_.streams[i], i < earlier_.streams.size() ? earlier_.streams[i] : now_.streams[i]);
    }
    recording();
    std::ranges::stable_partition(found_, &Warning::fault);
    return std::move(found_);
  }

 private:
  void warn(std::string kind, const std::string& message, std::string remedy, bool fault = false) {
    found_.push_back({std::move(kind), subject_, prefix_ + message, std::move(remedy), fault});
  }

  void audio() {
    const AudioStats& now = now_.audio;
    const AudioStats& before = earlier_.audio;
    if (!now.running) {
      return warn("device_stopped", fmt::format("the audio device '{}' has stopped", now.device),
                  "Check its cable or its server; it is reopened when it returns.", true);
    }
    if (now.load.p99 > kHeavyLoad || now.late_jobs > before.late_jobs) {
      warn("cpu_overload", "the CPU is overloaded",
           "Use a larger block, close other programs, or allow real-time priority.");
    }
    if (now.dropouts > before.dropouts) {
      warn("dropouts", "the audio has dropouts",
           now.realtime ? "Use a larger block."
                        : "Allow real-time priority, or use a larger block.");
    }
  }

  void clipping() {
    std::vector<std::size_t> numbers;
    for (std::size_t i = 0; i < std::min(now_.channels.size(), earlier_.channels.size()); ++i) {
      if (now_.channels[i].level.clipped > earlier_.channels[i].level.clipped) {
        numbers.push_back(i + 1);
      }
    }
    if (!numbers.empty()) {
      warn("clipping",
           channels_are(now_.is_encoder() ? "microphone" : "loudspeaker", numbers) + " clipping",
           "Lower the gain of all channels alike.");
    }
    if (now_.limiter_db > kAudibleLimitingDb) {
      warn("limiting", fmt::format("the limiter is taking off {:.0f} dB", now_.limiter_db),
           "Lower the gain, and raise the amplifiers instead.");
    }
  }

  void silent_microphones() {
    const double typical = median_rms_db(now_.channels);
    std::vector<std::size_t> numbers;
    for (std::size_t i = 0; i < now_.channels.size(); ++i) {
      const Level& level = now_.channels[i].level;
      const bool dead = typical > kAudibleDb && level.rms_db < typical - kDeadMarginDb;
      if (dead || level.silent_s >= kSilentSeconds) numbers.push_back(i + 1);
    }
    if (numbers.empty()) return;
    const bool all = numbers.size() == now_.channels.size();
    warn("microphone_silent",
         all ? "every microphone is silent" : channels_are("microphone", numbers) + " silent",
         "Check the cable, the phantom power and the channel map.");
  }

  void extraction(double min_fit_db) {
    // Noise never fits, and a breath or an onset spoils the figure for a moment.
    const auto misfit = [&](const Snapshot& snapshot) {
      return median_rms_db(snapshot.channels) > kAudibleDb &&
             snapshot.extraction.fit_db.value_or(min_fit_db) < min_fit_db;
    };
    const bool filters_on_time = now_.audio.late_jobs == earlier_.audio.late_jobs;
    if (misfit(now_) && misfit(earlier_) && filters_on_time) {
      warn("bank_mismatch", "the room no longer matches the bank",
           "Look for a moved microphone or player, or other sound; else measure the bank again.");
    }
    if (now_.extraction.guard_open) {
      warn("feedback_guard", "the reverberation loop was unstable, and is open for now",
           "If it recurs, raise extraction.regularisation or set extraction.feedback to off.");
    }
  }

  void stream(const StreamStats& now, const StreamStats& before) {
    subject_ = now.name;
    prefix_ = now_.streams.size() > 1 ? now.name + ": " : "";
    std::visit([&]<typename Link>(const Link& stats) { link(stats, std::get<Link>(before.link)); },
               now.link);
    for (std::size_t i = 0; i < std::min(now.sources.size(), before.sources.size()); ++i) {
      const SourceStats& source = now.sources[i];
      subject_ = source.name;
      if (source.sensor) sensor(*source.sensor, before.sources[i].sensor.value_or(*source.sensor));
    }
    subject_ = prefix_ = "";
  }

  void sensor(const SensorStats& now, const SensorStats& before) {
    if (now.age_s.value_or(INFINITY) > kSensorPatienceSeconds) {
      warn("sensor_silent",
           now.age_s ? fmt::format("no position for '{}' for {:.0f} s", subject_, *now.age_s)
                     : fmt::format("no position for '{}' yet", subject_),
           "It stays where it was. Check the tracker, its port and the allowed senders.");
    }
    if (now.outside > before.outside) {
      warn("outside_bank", fmt::format("'{}' is outside the bank", subject_),
           "The nearest edge is used. Check the sensor's transform, or measure a wider bank.");
    }
    if (now.invalid + now.jumps > before.invalid + before.jumps) {
      warn("sensor_erratic", fmt::format("the sensor of '{}' gives bad readings", subject_),
           "They are dropped. Check the tracker's line of sight and the sensor's scale.");
    }
  }

  void link(const SenderStats& now, const SenderStats& before) {
    if (now.send_errors > before.send_errors) {
      warn("send_failed", "packets cannot be sent", "Check the network and the target's address.");
    }
    if (now.dropped_blocks > before.dropped_blocks) {
      warn("send_overload", "the CPU is too busy to send all the sound",
           "Close other programs, or allow real-time priority.");
    }
    if (now.since_report_s.value_or(0) >= kReportPatienceSeconds) {
      warn("no_reports", fmt::format("no decoder has answered for {:.0f} s", *now.since_report_s),
           "Check that the far decoder runs.");
    } else {
      concealment(now.residual_loss);
    }
    rejections(now.rejected, before.rejected);
  }

  void link(const ReceiverStats& now, const ReceiverStats& before) {
    if (now.state == StreamState::kRefused) {
      warn("stream_refused", "the stream is refused", now.refusal, true);
    } else if (now.state == StreamState::kStalled) {
      warn("no_packets",
           fmt::format("no packets for {:.0f} s", std::max(1.0, now.since_packet_s.value_or(0))),
           "Check the far encoder and the network; sound returns by itself.", true);
    } else if (now.state == StreamState::kPlaying) {
      concealment(now.residual_loss);
    }
    rejections(now.rejected, before.rejected);
  }

  void concealment(double share) {
    if (share <= kAudibleConcealment) return;
    warn("concealment", fmt::format("{:.1f}% of the sound is lost on the way", 100 * share),
         "Raise the buffer's floor or the redundancy, or use a wired link.");
  }

  void rejections(const Rejections& now, const Rejections& before) {
    if (now.unauthentic > before.unauthentic) {
      warn("wrong_key", "packets with the wrong key are arriving",
           "Give both sites the same key file.");
    }
    if (now.stale > before.stale) {
      warn("stale_packets", "packets with the wrong time of day are arriving",
           "Set both sites' clocks, or raise security.max_clock_skew_s.");
    }
    if (now.version > before.version) {
      warn("newer_format", "packets from a newer Roomwire are arriving", "Upgrade this site.");
    }
  }

  void recording() {
    if (!now_.recording) return;
    if (!now_.recording->failure.empty()) {
      warn("recording_stopped", "the recording has stopped", now_.recording->failure);
    } else if (earlier_.recording &&
               now_.recording->dropped_frames > earlier_.recording->dropped_frames) {
      warn("recording_gaps", "the recording has gaps", "Record to a faster disk.");
    }
  }

  const Snapshot& now_;
  const Snapshot& earlier_;
  std::string subject_;
  std::string prefix_;
  std::vector<Warning> found_;
};

}  // namespace

std::vector<Warning> find_warnings(const Snapshot& now, const Snapshot& earlier,
                                   double min_fit_db) {
  return Rules(now, earlier).apply(min_fit_db);
}

void add_desk_warnings(const DeskView& desk, std::vector<Warning>& warnings) {
  if (!desk.master_mute) return;
  warnings.push_back({"master_mute", "", "the master mute is on", "Release it on the desk."});
}

}  // namespace roomwire
