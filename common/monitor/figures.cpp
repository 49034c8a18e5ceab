#include "monitor/figures.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "control/desk_json.hpp"
#include "field/hearing/hearing.hpp"
#include "monitor/field_quality.hpp"
#include "monitor/sides.hpp"
#include "monitor/stream_figures.hpp"

namespace roomwire {
namespace {

using Json = nlohmann::ordered_json;

/// Rises if a name in /stats ever changes its meaning. New names leave it as it is.
constexpr int kStatsFormat = 1;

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
  out.total("lost_s", audio.lost_seconds, "Sound lost to xruns, stalls and outages.");
  out.gauge("unconnected_ports", audio.unconnected, "JACK ports that are connected to nothing.");
  out.gauge("period_frames", audio.period,
            "Frames that the device asks for at a time; 0 for a file.");
  out.gauge("input_latency_ms", audio.input_latency_ms, "The device's latency on the way in.");
  out.gauge("output_latency_ms", audio.output_latency_ms, "The device's latency on the way out.");
  out.flag("separate_clocks", audio.separate_clocks, "Whether input and output are on two cards.");
}

void enter(const Ledger& out, const Extractor::Status& extraction) {
  out.gauge("fit_db", extraction.fit_db,
            "Microphone power over the part that the bank and the sources leave unexplained.");
  out.flag("guard_open", extraction.guard_open, "Whether the reverberation loop is held open.");
  out.counter("guard_trips", extraction.guard_trips, "Times that the guard has opened the loop.");
  out.gauge("reduction_db", extraction.reduction_db,
            "How far a source is turned down, so that it is no louder than the microphones.");
}

void enter(const Ledger& out, const RecordingStats& recording) {
  out.flag("running", recording.failure.empty(), "Whether the recording still runs.");
  out.gauge("duration_s", recording.duration_s, "Its length.");
  out.counter("dropped_frames", recording.dropped_frames, "Frames that the disk was too slow for.");
}

void enter(const Ledger& out, const LearningStats& learning) {
  out.state("state", name_of(learning.state), "What the learner is doing.");
  out.gauge("version", learning.version, "Of the responses in use; 0 is the bank's own.");
  out.counter("trials", learning.trials, "Candidates that were tried on fresh sound.");
  out.counter("adopted", learning.adopted, "Candidates that proved better.");
  out.gauge("present_fit_db", learning.present_db, "In the last trial, of the responses in use.");
  out.gauge("candidate_fit_db", learning.candidate_db, "In the last trial, of the candidate.");
}

void enter(const Ledger& out, const SoundCheckReport& report) {
  out.flag("passed", report.failure.empty(), "Whether the last sound check's result is in use.");
  out.gauge("removed_db", report.removed_db, "Echo removed (ERLE) from the check's noise.");
  out.gauge("coupling_db", report.coupling_db,
            "From loudspeakers to microphones, at the worst frequency.");
  out.gauge("howl_margin_db", report.howl_margin_db,
            "How much louder the loudspeakers could be before the loop rings.");
  out.gauge("dead_loudspeakers", report.dead_loudspeakers.size(),
            "Loudspeakers that were not heard.");
  out.gauge("dead_microphones", report.dead_microphones.size(), "Microphones that heard nothing.");
}

void enter(const Ledger& out, const EchoStats& echo) {
  constexpr std::array kStates{"off", "sound_check", "unchecked", "checked"};
  out.state("state", kStates.at(static_cast<std::size_t>(echo.state)),
            "What the echo canceller works from.");
  out.gauge("removed_db", echo.paths.removed_db,
            "Echo removed (ERLE) while the loudspeakers last played.");
  out.gauge("warming_c", echo.paths.warming_c,
            "How much warmer the air is than at the sound check.");
  out.gauge("latency_shift_ms", echo.paths.latency_shift_ms,
            "How much later the echo comes than at the sound check.");
  out.gauge("drift_ppm", echo.paths.clock_drift_ppm,
            "Between the microphones' clock and the loudspeakers', if they differ.");
  out.flag("guard_enabled", echo.guard.enabled, "Whether the howl guard is on.");
  out.gauge("guard_reduction_db", echo.guard.reduction_db,
            "How far the howl guard turns the loudspeakers down.");
  out.counter("guard_trips", echo.guard.trips, "Times that the loop was found to ring.");
  if (echo.sound_check) enter(out.group("sound_check", "sound_check"), *echo.sound_check);
}

void enter_channels(const Ledger& out, const std::string& noun,
                    const std::vector<ChannelStats>& channels) {
  for (std::size_t number = 1; const ChannelStats& channel : channels) {
    const Ledger item = out.item(noun + "s", noun).labelled("channel", std::to_string(number));
    item.json()["number"] = number++;
    if (const auto& at = channel.position) item.json()["position"] = {at->x, at->y, at->z};
    enter(item, channel.level);
  }
}

void enter(const Ledger& out, const Snapshot& snapshot) {
  enter(out.group("audio", "audio"), snapshot.audio);
  enter_channels(out, "channel", snapshot.channels);
  enter_channels(out, "loudspeaker", snapshot.loudspeakers);
  if (sends(snapshot)) {
    enter(out.group("extraction", "extraction"), snapshot.extraction);
    enter(out.group("learning", "learning"), snapshot.learning);
    out.gauge("field_snr_db", field_snr_db(snapshot),
              "What a far room that loses no packet should be getting of the microphones.");
    const std::optional<double> audible_db = audible_error_db(snapshot);
    out.gauge("audible_error_db", audible_db,
              "How far the levels in the ear's bands should be off there; under 0.3 is not heard.");
    out.state("sounds", audible_db ? describe_audible_error(*audible_db) : "unknown",
              "That error in words.");
  }
  if (plays(snapshot)) {
    out.group("limiter", "limiter")
        .gauge("reduction_db", snapshot.limiter_db, "How far the limiter turns the sound down.");
  }
  if (snapshot.echo) enter(out.group("echo", "echo"), *snapshot.echo);
  for (const StreamStats& stream : snapshot.streams) {
    const Ledger item = out.item("streams", "stream").labelled("room", stream.name);
    // The rooms at the two ends of a duplex link may have one name.
    const char* side = std::holds_alternative<SenderStats>(stream.link) ? "send" : "play";
    enter(snapshot.node == NodeKind::kDuplex ? item.labelled("side", side) : item, stream);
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

Json field_json(const std::deque<FieldSample>& samples) {
  const auto tenths = [](std::optional<double> db) {
    return std::round(10 * db.value_or(NAN)) / 10;
  };
  Json list = Json::array();
  for (const FieldSample& sample : samples) {
    list.push_back({{"fit_db", tenths(sample.fit_db)},
                    {"field_snr_db", tenths(sample.field_snr_db)},
                    {"echo_removed_db", tenths(sample.echo_removed_db)}});
  }
  return list;
}

/// Of a node that has everything that its kind can have.
Ledger::Metrics metrics_of(NodeKind node) {
  Status full{.snapshot = {.node = node, .channels = {{}}, .recording = RecordingStats()}};
  const StreamStats stream{.sources = {{}}, .latency = {{}}, .ambience = Level()};
  if (sends(full.snapshot)) full.snapshot.streams.emplace_back(stream).sources[0].sensor.emplace();
  if (plays(full.snapshot)) full.snapshot.streams.emplace_back(stream).link = ReceiverStats();
  if (node == NodeKind::kDuplex) {
    full.snapshot.loudspeakers.resize(1);
    full.snapshot.echo = EchoStats{.sound_check = SoundCheckReport()};
  }
  Ledger::Metrics metrics;
  enter_all(full, metrics);
  return metrics;
}

}  // namespace

std::string stats_json(const Status& status) {
  Ledger::Metrics unused;
  return json_line(enter_all(status, unused));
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
  return json_line({{"format", kStatsFormat},
                    {"streams", streams},
                    {"field_minute", field_json(status.field_minute)},
                    {"field_hour", field_json(status.field_hour)}});
}

std::string metrics_reference() {
  const Ledger::Metrics encoder = metrics_of(NodeKind::kEncoder);
  const Ledger::Metrics decoder = metrics_of(NodeKind::kDecoder);
  Ledger::Metrics all = encoder;
  all.insert(decoder.begin(), decoder.end());
  all.merge(metrics_of(NodeKind::kDuplex));
  constexpr std::array kNodes{"duplex", "encoder", "decoder", "all"};
  std::string text = "| Metric | Labels | In `/stats` | Node | Meaning |\n|---|---|---|---|---|\n";
  for (const auto& [name, metric] : all) {
    text += fmt::format("| `{}` | {} | `{}` | {} | {} |\n", name,
                        fmt::join(metric.label_names, ", "), metric.json_path,
                        kNodes.at(encoder.count(name) + 2 * decoder.count(name)), metric.help);
  }
  return text;
}

}  // namespace roomwire
