#include "encoder-node/encoder.hpp"

#include <spdlog/spdlog.h>

#include "config/scene_loader.hpp"
#include "encoder-node/sensors/positions.hpp"
#include "field/extract/extractor.hpp"
#include "net/uplink.hpp"
#include "node/recorder.hpp"
#include "node/source_meters.hpp"
#include "stream/wire/format.hpp"

namespace roomwire {
namespace {

Uplink::Options uplink_options(const Settings& settings, int priority = 0) {
  return {.to = settings.network.to,
          .relay = settings.network.relay,
          .multicast = settings.network.multicast,
          .security = settings.security,
          .coding = settings.stream,
          .priority = priority};
}

class Encoder final : public Pipeline {
 public:
  explicit Encoder(const PipelineContext& context)
      : name_(context.settings.file.stem()),
        room_(load_scene(context.settings)),
        positions_(context.settings, room_),
        audio_(context.open_audio({.inputs = {bank().channels}})),
        extractor_(room_.scene, context.settings.extraction,
                   {.pace = audio_.pace, .measure_fit = true, .progress = context.progress}),
        stream_(describe_stream(context.progress)),
        sources_(stream_.sources.size(), audio_.pace.block),
        fader_(send_gains(context.settings), audio_.pace.sample_rate),
        microphone_meters_(bank().channels, audio_.pace.sample_rate),
        source_meters_(stream_, audio_.pace.block),
        codec_ms_(choose_format(stream_, context.settings.stream).delay_ms(stream_.sample_rate)) {
    spdlog::info("{}", extractor_.summary());
  }

  void connect(const Settings& settings) override {
    positions_.listen(audio_.pace.priority);
    if (!settings.recording.file.empty()) {
      recorder_.emplace(settings.recording.file, stream_.sources, stream_.motion, audio_.pace);
    }
    uplink_.emplace(stream_, uplink_options(settings, audio_.pace.priority));
    spdlog::info("{}", uplink_->summary());
  }

  void process(ConstView microphones, View /*output*/, Driver::Time time) override {
    microphone_meters_.add(microphones);
    positions_.advance(microphones.frames(), time, audio_.input_latency);
    const std::int64_t emitted = extractor_.process(microphones, sources_, positions_);
    Trajectory& used = extractor_.used();
    if (recorder_) recorder_->add(sources_, emitted, used);
    fader_.process(sources_);
    source_meters_.add(sources_, emitted, used);
    uplink_->push(sources_, emitted, used);
  }

  bool supervise() override { return false; }
  void end_streams() override { uplink_->finish(); }
  std::size_t tail() const override { return extractor_.delay(); }
  void reload(const Settings& settings) override { fader_.set(send_gains(settings)); }

  Snapshot snapshot() const override {
    const SenderStats link = uplink_ ? uplink_->stats() : SenderStats{.codec_ms = codec_ms_};
    StreamStats stream{.name = name_,
                       .sources = source_meters_.read(fader_),
                       .link = link,
                       .latency = {{"capture", stream_.capture_ms},
                                   {"extraction", stream_.extraction_ms},
                                   {"codec", link.codec_ms}}};
    for (std::size_t source = 0; source < stream.sources.size(); ++source) {
      stream.sources[source].sensor = positions_.stats(source);
    }
    const Extractor::Status extraction = extractor_.status();
    return {.node = NodeKind::kEncoder,
            .audio = {.late_jobs = extraction.late_jobs},
            .channels = channel_stats(microphone_meters_, bank().channels,
                                      {bank().microphones.begin(), bank().microphones.end()}),
            .streams = {stream},
            .extraction = extraction,
            .recording = recorder_ ? std::optional(recorder_->stats()) : std::nullopt};
  }

 private:
  const Bank::Shape& bank() const { return room_.scene.bank->shape(); }

  StreamDescription describe_stream(const Progress& progress) const {
    const double rate = audio_.pace.sample_rate;
    const auto latency = static_cast<double>(extractor_.delay() - extractor_.travel());
    return {.bank_fingerprint = room_.scene.bank->fingerprint(progress),
            .sample_rate = rate,
            .sources = room_.scene.sources,
            .motion = room_.scene.motion,
            .gains = extractor_.source_gains(),
            .block = audio_.pace.block,
            .capture_ms = 1000 * audio_.input_latency,
            .extraction_ms = 1000 * latency / rate};
  }

  std::vector<float> send_gains(const Settings& settings) const {
    return source_gains(room_.scene.sources, settings.sources, &SourceSettings::send_gain_db);
  }

  std::string name_;
  LoadedScene room_;
  Positions positions_;
  Driver::Info audio_;
  Extractor extractor_;
  StreamDescription stream_;
  Signal sources_;
  Fader fader_;
  LevelMeters microphone_meters_;
  SourceMeters source_meters_;
  double codec_ms_;
  std::optional<Recorder> recorder_;
  std::optional<Uplink> uplink_;
};

}  // namespace

std::unique_ptr<Pipeline> make_encoder(const PipelineContext& context) {
  const NetworkSettings& network = context.settings.network;
  if (context.live || !network.to.empty() || !network.relay.address.empty()) {
    Uplink::check(uplink_options(context.settings));
  } else {
    read_key(context.settings.security);
    spdlog::warn("no target was checked; name one with --to");
  }
  return std::make_unique<Encoder>(context);
}

}  // namespace roomwire
