#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "echo/echo_stats.hpp"
#include "field/extract/extractor.hpp"
#include "field/learn/learning_stats.hpp"
#include "monitor/meters.hpp"
#include "room/geometry.hpp"
#include "stream/wire/stats.hpp"

namespace roomwire {

struct AudioStats {
  /// The device's name, or the file's.
  std::string device;
  /// False while the device is stalled or unplugged.
  bool running = true;
  /// Whether the audio thread has real-time priority.
  bool realtime = false;
  double sample_rate = 0;
  std::size_t block = 0;
  Load load;
  /// Overflows and underflows of the device or the file.
  std::uint64_t dropouts = 0;
  /// Background work, of the extractor or the renderers, that missed its deadline.
  std::uint64_t late_jobs = 0;
  std::uint64_t reopenings = 0;
  /// As in Driver::Status.
  std::string obstacle;
  std::size_t unconnected = 0;
  double lost_seconds = 0;
  std::size_t period = 0;
  bool period_outgrown = false;
  double input_latency_ms = 0;
  double output_latency_ms = 0;
  bool separate_clocks = false;
};

/// A microphone of an encoder, or a loudspeaker of a decoder.
struct ChannelStats {
  std::optional<Vec3> position;
  Level level;
};

struct SensorStats {
  /// Since the last good reading; absent until one has come.
  std::optional<double> age_s;
  std::uint64_t readings = 0;
  /// Readings that were dropped: unreadable or not finite; impossibly far from the last; from a
  /// sender that is not allowed.
  std::uint64_t invalid = 0;
  std::uint64_t jumps = 0;
  std::uint64_t forbidden = 0;
  /// Readings of places that the bank does not cover.
  std::uint64_t outside = 0;
  /// Its sender reports only changes, so silence is no fault.
  bool may_rest = false;
  /// Of OpenTrack: how often it was centred, and readings that stood at one of its limits.
  std::uint64_t recenterings = 0;
  std::uint64_t clipped = 0;
};

struct SourceStats {
  std::string name;
  Vec3 position;
  bool moves = false;
  bool muted = false;
  /// As loud as it is at a typical microphone.
  Level level;
  std::optional<SensorStats> sensor;
};

struct LatencyStage {
  /// In lower case, and fixed: it labels a metric.
  std::string name;
  double ms = 0;
};

inline double total_ms(const std::vector<LatencyStage>& stages) {
  double total = 0;
  for (const LatencyStage& stage : stages) total += stage.ms;
  return total;
}

/// The stream that an encoder sends, or one of those that a decoder plays.
struct StreamStats {
  /// Of the room that it comes from; no two streams of a node share one.
  std::string name;
  std::vector<SourceStats> sources;
  std::variant<SenderStats, ReceiverStats> link;
  /// In the order of the signal.
  std::vector<LatencyStage> latency;
  /// Absent if the stream has no ambience.
  std::optional<Level> ambience;

  double latency_ms() const { return total_ms(latency); }
};

struct RecordingStats {
  double duration_s = 0;
  /// Frames that the disk did not take in time.
  std::uint64_t dropped_frames = 0;
  /// Why it has stopped; empty while it runs.
  std::string failure;
};

enum class NodeKind { kEncoder, kDecoder, kDuplex };

/// All that a node tells of itself at one moment. Counters run from its start.
struct Snapshot {
  NodeKind node = NodeKind::kEncoder;
  AudioStats audio;
  std::vector<ChannelStats> channels;
  /// One for each room of the configuration, even before any packet has come.
  std::vector<StreamStats> streams;
  /// Of an encoder.
  Extractor::Status extraction;
  LearningStats learning;
  /// Of a decoder: how far its limiter now turns the sound down, as a positive figure.
  double limiter_db = 0;
  std::optional<RecordingStats> recording;
  /// Of a duplex node. Its `channels` are the microphones, and its first stream is the sent one.
  std::vector<ChannelStats> loudspeakers;
  std::optional<EchoStats> echo;
};

/// The stages up to a decoder's audio callback, to which the decoder appends its own.
inline std::vector<LatencyStage> latency_stages(const LinkLatency& link) {
  return {{"capture", link.capture_ms}, {"extraction", link.extraction_ms},
          {"codec", link.codec_ms},     {"network", link.network_ms},
          {"buffer", link.buffer_ms},   {"resampler", link.resampler_ms}};
}

}  // namespace roomwire
