#include "monitor/figures.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "control/desk_json.hpp"
#include "monitor/ledger.hpp"
#include "monitor/sides.hpp"

namespace roomwire {
namespace {

using Json = nlohmann::ordered_json;

/// Rises if a name in /stats ever changes its meaning. New names leave it as it is.
constexpr int kStatsFormat = 1;

void enter(const Ledger& out, const Level& level) {
  out.gauge("peak_db", level.peak_db, "Peak level in dBFS, falling 20 dB in a second.");
  out.gauge("rms_db", level.rms_db, "RMS level in dBFS over 0.3 s.");
  out.counter("clipped_samples", level.clipped, "Samples at or beyond full scale.");
}

void enter(const Ledger& out, const AudioStats& audio) {
  out.json()["device"] = audio.device;
  out.flag("running", audio.running, "Whether the device is delivering callbacks.");
  out.flag("realtime", audio.realtime, "Whether the audio thread has real-time priority.");
  out.gauge("sample_rate_hz", audio.sample_rate, "The sample rate.");
  out.gauge("block_frames", audio.block, "Frames that are processed at once.");
  out.gauge("load_median", audio.load.median,
            "Median callback time over the last 5 to 10 s, as a share of the period.");
  out.gauge("load_p99", audio.load.p99, "The 99th percentile of the callback's load, up to 2.");
  out.gauge("load_worst", audio.load.worst, "The callback's highest load since the start.");
  out.counter("overruns", audio.load.overruns, "Callbacks that took longer than their period.");
  out.counter("dropouts", audio.dropouts, "Overflows and underflows of the device.");
  out.counter("late_jobs", audio.late_jobs, "Background work that missed its deadline.");
  out.counter("reopenings", audio.reopenings, "Times that the device was opened again.");
}

void enter(const Ledger& out, const SensorStats& sensor) {
  out.gauge("age_s", sensor.age_s, "Time since the last good reading.");
  out.counter("readings", sensor.readings, "Readings received.");
  out.counter("invalid", sensor.invalid, "Readings dropped as unreadable or not finite.");
  out.counter("jumps", sensor.jumps, "Readings dropped as impossibly far from the last.");
  out.counter("forbidden", sensor.forbidden, "Datagrams from a sender that is not allowed.");
  out.counter("outside", sensor.outside, "Readings of places that the bank does not cover.");
}

void enter(const Ledger& out, const SourceStats& source) {
  out.json()["name"] = source.name;
  out.json()["moves"] = source.moves;
  out.flag("muted", source.muted, "Whether the source is muted.");
  out.gauge("x_m", source.position.x, "Position, forward.");
  out.gauge("y_m", source.position.y, "Position, to the left.");
  out.gauge("z_m", source.position.z, "Position, upward.");
  enter(out, source.level);
  if (source.sensor) enter(out.group("sensor", "sensor"), *source.sensor);
}

/// What both ends of a link know.
void enter_shared(const Ledger& out, const auto& link) {
  out.json()["codec"] = link.codec == Codec::kOpus ? "opus" : "float";
  out.counter("packets", link.packets, "Packets sent or accepted.");
  out.counter("bytes", link.bytes, "Their UDP payload.");
  out.gauge("bitrate_kbps", link.bitrate_kbps, "The rate of UDP payload in the last second.");
  out.gauge("redundancy", link.redundancy, "Earlier frames that travel with each new one.");
  out.gauge("loss", link.loss, "Share of packets lost lately, before recovery.");
  out.gauge("residual_loss", link.residual_loss,
            "Share of frames concealed lately, after recovery.");
  out.gauge("jitter_ms", link.jitter_ms, "How late packets come, compared with the quickest.");
  out.gauge("round_trip_ms", link.round_trip_ms, "The network's round trip.");
  link.rejected.for_each([&](const char* cause, std::uint64_t count) {
    out.json()["rejected"][cause] = count;
    out.labelled("cause", cause)
        .metric("rejected_packets_total", "counter", static_cast<double>(count),
                "Datagrams dropped, by cause.", "rejected");
  });
}

void enter(const Ledger& out, const SenderStats& link) {
  out.json()["state"] = "sending";
  enter_shared(out, link);
  out.gauge("decoders", link.decoders, "Decoders that have reported lately.");
  out.gauge("report_age_s", link.since_report_s, "Time since a decoder last reported.");
  out.counter("dropped_blocks", link.dropped_blocks, "Blocks that were not sent in time.");
  out.counter("send_errors", link.send_errors, "Datagrams that the system would not send.");
}

void enter(const Ledger& out, const ReceiverStats& link) {
  out.json()["state"] = name_of(link.state);
  out.flag("playing", link.state == StreamState::kPlaying, "Whether a stream is being played.");
  enter_shared(out, link);
  out.gauge("packet_age_s", link.since_packet_s, "Time since the last packet with sound.");
  out.gauge("buffer_ms", link.depth_ms, "The jitter buffer's depth.");
  out.gauge("buffer_target_ms", link.target_depth_ms, "The depth that the buffer is moving to.");
  out.gauge("drift_ppm", link.drift_ppm, "How much faster the encoder's sound card runs.");
  out.counter("streams", link.streams, "Streams accepted; each start of an encoder is one.");
  out.counter("lost_packets", link.lost_packets, "Packets that never came.");
  out.counter("frames", link.frames, "Codec frames that were due, counted for each source.");
  out.counter("recovered_frames", link.recovered_frames, "Frames taken from a redundant copy.");
  out.counter("concealed_frames", link.concealed_frames, "Frames that had to be made up.");
  out.counter("late_frames", link.late_frames, "Concealed frames that came too late.");
  out.counter("resyncs", link.resyncs, "Jumps of the playing position.");
}

void enter(const Ledger& out, const StreamStats& stream) {
  out.json()["name"] = stream.name;
  out.json()["sources"] = Json::array();
  for (const SourceStats& source : stream.sources) {
    enter(out.item("sources", "source").labelled("source", source.name), source);
  }
  std::visit([&](const auto& link) { enter(out.group("link", "link"), link); }, stream.link);
  out.gauge("latency_ms", stream.latency_ms(),
            "The sum of the stages: at a decoder, from microphone to loudspeaker.");
  out.json()["latency"] = Json::array();
  for (const LatencyStage& stage : stream.latency) {
    const Ledger item = out.item("latency", "stage").labelled("stage", stage.name);
    item.json()["stage"] = stage.name;
    item.gauge("latency_ms", stage.ms, "The latency of one stage.");
  }
}

void enter(const Ledger& out, const Extractor::Status& extraction) {
  out.gauge("fit_db", extraction.fit_db,
            "Microphone power over the part that the bank and the sources leave unexplained.");
  out.flag("guard_open", extraction.guard_open, "Whether the reverberation loop is held open.");
  out.counter("guard_trips", extraction.guard_trips, "Times that the guard has opened the loop.");
}

void enter(const Ledger& out, const RecordingStats& recording) {
  out.flag("running", recording.failure.empty(), "Whether the recording still runs.");
  out.gauge("duration_s", recording.duration_s, "Its length.");
  out.counter("dropped_frames", recording.dropped_frames, "Frames that the disk was too slow for.");
}

void enter(const Ledger& out, const Snapshot& snapshot) {
  enter(out.group("audio", "audio"), snapshot.audio);
  for (std::size_t number = 1; const ChannelStats& channel : snapshot.channels) {
    const Ledger item = out.item("channels", "channel").labelled("channel", std::to_string(number));
    item.json()["number"] = number++;
    if (const auto& at = channel.position) item.json()["position"] = {at->x, at->y, at->z};
    enter(item, channel.level);
  }
  if (snapshot.is_encoder()) {
    enter(out.group("extraction", "extraction"), snapshot.extraction);
  } else {
    out.group("limiter", "limiter")
        .gauge("reduction_db", snapshot.limiter_db, "How far the limiter turns the sound down.");
  }
  for (const StreamStats& stream : snapshot.streams) {
    enter(out.item("streams", "stream").labelled("room", stream.name), stream);
  }
  if (snapshot.recording) enter(out.group("recording", "recording"), *snapshot.recording);
}

Json enter_all(const Status& status, Ledger::Metrics& metrics) {
  const std::string_view node = node_name(status.snapshot.node);
  Json json{{"format", kStatsFormat}, {"node", node}, {"version", ROOMWIRE_VERSION}};
  const Ledger out(json, metrics);
  out.labelled("node", node)
      .labelled("version", ROOMWIRE_VERSION)
      .metric("build_info", "gauge", 1, "Always 1.", "version");
  out.gauge("uptime_s", status.uptime_s, "Time since the start.");
  out.flag("healthy", status.healthy(), "Whether the node is free of faults.");
  out.metric("warnings", "gauge", static_cast<double>(status.warnings.size()),
             "Warnings now raised, faults included.", "warnings");
  json["warnings"] = Json::array();
  for (const Warning& warning : status.warnings) {
    json["warnings"].push_back({{"kind", warning.kind},
                                {"subject", warning.subject},
                                {"fault", warning.fault},
                                {"message", warning.message},
                                {"remedy", warning.remedy}});
  }
  json["channels"] = json["streams"] = Json::array();
  enter(out, status.snapshot);
  if (status.desk) json["desk"] = desk_json(*status.desk);
  return json;
}

std::string text_of(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace

std::string stats_json(const Status& status) {
  Ledger::Metrics unused;
  return text_of(enter_all(status, unused));
}

std::string metrics_text(const Status& status) {
  Ledger::Metrics metrics;
  enter_all(status, metrics);
  std::string text;
  for (const auto& [name, metric] : metrics) {
    text += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n{3}", name, metric.help, metric.type,
                        metric.samples);
  }
  return text;
}

std::string history_json(const Status& status) {
  Json streams = Json::array();
  for (const auto& samples : status.history) {
    Json& seconds = streams.emplace_back(Json::array());
    for (const LinkSample& sample : samples) {
      seconds.push_back({{"loss", sample.loss},
                         {"residual_loss", sample.residual_loss},
                         {"jitter_ms", sample.jitter_ms},
                         {"bitrate_kbps", sample.bitrate_kbps},
                         {"buffer_ms", sample.buffer_ms.value_or(NAN)},
                         {"round_trip_ms", sample.round_trip_ms.value_or(NAN)}});
    }
  }
  return text_of({{"format", kStatsFormat}, {"streams", streams}});
}

std::string metrics_reference() {
  Status full;
  full.snapshot.channels.resize(1);
  full.snapshot.recording.emplace();
  StreamStats& stream = full.snapshot.streams.emplace_back();
  stream.latency.resize(1);
  stream.sources.emplace_back().sensor.emplace();
  Ledger::Metrics encoder;
  enter_all(full, encoder);

  full.snapshot.node = NodeKind::kDecoder;
  stream.link = ReceiverStats();
  stream.sources[0].sensor.reset();
  Ledger::Metrics decoder;
  enter_all(full, decoder);

  Ledger::Metrics both = encoder;
  both.insert(decoder.begin(), decoder.end());
  std::string text = "| Metric | Labels | In `/stats` | Node | Meaning |\n|---|---|---|---|---|\n";
  for (const auto& [name, metric] : both) {
    const char* node = decoder.contains(name) ? "decoder" : "encoder";
    text +=
        fmt::format("| `{}` | {} | `{}` | {} | {} |\n", name, fmt::join(metric.label_names, ", "),
                    metric.json_path,
                    encoder.contains(name) && decoder.contains(name) ? "both" : node, metric.help);
  }
  return text;
}

}  // namespace roomwire
