#include "monitor/stream_figures.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

namespace roomwire {
namespace {

using Json = nlohmann::ordered_json;

constexpr const char* kUnreachable =
    "Targets or ports that cannot be used yet, and are tried again.";
constexpr const char* kPlayingVersion =
    "The version of the responses that is rendered with; at an encoder, its decoders' oldest.";

void enter(const Ledger& out, const SensorStats& sensor) {
  out.gauge("age_s", sensor.age_s, "Time since the last good reading.");
  out.counter("readings", sensor.readings, "Readings received.");
  out.counter("invalid", sensor.invalid, "Readings dropped as unreadable or not finite.");
  out.counter("jumps", sensor.jumps, "Readings dropped as impossibly far from the last.");
  out.counter("forbidden", sensor.forbidden, "Datagrams from a sender that is not allowed.");
  out.counter("outside", sensor.outside, "Readings of places that the bank does not cover.");
  out.flag("may_rest", sensor.may_rest, "Whether its sender is silent while the source rests.");
  out.counter("recenterings", sensor.recenterings, "Times that OpenTrack was centred.");
  out.counter("clipped", sensor.clipped, "Readings that stood at one of OpenTrack's limits.");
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

Json site_json(const std::optional<SiteStatus>& site) {
  return site ? Json{{"state", site->state}, {"warnings", site->warnings}} : Json();
}

std::optional<double> version_of(const std::optional<ResponseId>& responses) {
  return responses ? std::optional<double>(responses->version) : std::nullopt;
}

void enter(const Ledger& out, const BitRates& rates) {
  for (const auto& [use, kbps] : {std::pair{"sources", rates.sources},
                                  {"ambience", rates.ambience},
                                  {"talkback", rates.talkback},
                                  {"responses", rates.responses},
                                  {"fec", rates.fec},
                                  {"headers", rates.headers}}) {
    const Ledger item = out.item("uses", "link_use").labelled("use", use);
    item.json()["use"] = use;
    item.gauge("bitrate_kbps", kbps, "The part of the bit rate that goes to one use.");
  }
}

void enter(const Ledger& out, const std::vector<ListenerStats>& listeners) {
  Json list = Json::array();
  std::size_t refusing = 0;
  std::optional<double> oldest;
  for (const ListenerStats& listener : listeners) {
    const std::optional<double> version = version_of(listener.playing);
    const char* state = listener.starting ? "starting" : "playing";
    list.push_back({{"state", listener.refusal.empty() ? state : "refused"},
                    {"refusal", listener.refusal},
                    {"sources_only", listener.sources_only},
                    {"playing_version", version ? Json(*version) : Json()},
                    {"playing_preview", listener.playing && listener.playing->preview},
                    {"rejects_responses", listener.rejects_responses},
                    {"site", site_json(listener.site)}});
    refusing += listener.refusal.empty() ? 0 : 1;
    if (version) oldest = std::min(*version, oldest.value_or(*version));
  }
  out.json()["listeners"] = list;
  out.gauge("refusing_decoders", refusing, "Decoders that refuse the stream.");
  out.gauge("playing_version", oldest, kPlayingVersion);
}

/// What both ends of a link know.
void enter_shared(const Ledger& out, const auto& link) {
  out.json()["codec"] = link.codec == Codec::kOpus ? "opus" : "float";
  out.counter("packets", link.packets, "Packets sent or accepted.");
  out.counter("bytes", link.bytes, "Their UDP payload.");
  out.gauge("bitrate_kbps", link.bitrate_kbps, "The rate of UDP payload in the last second.");
  out.gauge("redundancy", link.redundancy, "Earlier frames that travel with each new one.");
  out.gauge("parity", link.parity, "FEC parity, as a share of the sound.");
  out.gauge("response_version", link.response_version,
            "The version of the room's responses that the encoder uses; 0 is the bank's own.");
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
  out.gauge("unreachable", link.unreachable.size(), kUnreachable);
  out.gauge("budget_kbps", link.budget_kbps, "The rate that the stream may take now.");
  out.flag("congested", link.congested, "Whether congestion has lowered the budget.");
  out.gauge("ambience_channels", link.coding.ambience_channels,
            "Opus channels that carry ambience.");
  out.flag("microphones_alone", link.coding.microphones_alone,
           "Whether the ambience carries the whole field, and the sources nothing.");
  enter(out, link.rates);
  enter(out, link.listeners);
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
  out.gauge("unreachable", link.unreachable.empty() ? 0 : 1, kUnreachable);
  out.gauge("playing_version", version_of(link.playing), kPlayingVersion);
  out.flag("playing_preview", link.playing && link.playing->preview,
           "Whether the responses are a coarse coding, until the full one has come.");
  out.counter("rejected_responses", link.rejected_responses, "Responses dropped as unusable.");
  out.gauge("converted_from_hz", link.converted_from,
            "The encoder's sample rate, if it is another.");
  out.json()["site"] = site_json(link.site);
}

}  // namespace

void enter(const Ledger& out, const Level& level) {
  out.gauge("peak_db", level.peak_db, "Peak level in dBFS, falling 20 dB in a second.");
  out.gauge("rms_db", level.rms_db, "RMS level in dBFS over 0.3 s.");
  out.counter("clipped_samples", level.clipped, "Samples at or beyond full scale.");
}

void enter(const Ledger& out, const StreamStats& stream) {
  out.json()["name"] = stream.name;
  out.json()["sources"] = Json::array();
  for (const SourceStats& source : stream.sources) {
    enter(out.item("sources", "source").labelled("source", source.name), source);
  }
  if (stream.ambience) enter(out.group("ambience", "ambience"), *stream.ambience);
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

}  // namespace roomwire
