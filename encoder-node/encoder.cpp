#include "encoder-node/encoder.hpp"

#include <spdlog/spdlog.h>

#include "encoder-node/learning_thread.hpp"
#include "encoder-node/sensors/positions.hpp"
#include "files/sound_file.hpp"
#include "net/uplink.hpp"
#include "node/input_layout.hpp"
#include "node/sent_room.hpp"
#include "node/source_meters.hpp"
#include "node/state_claim.hpp"
#include "node/stem_layout.hpp"
#include "node/take_deck.hpp"
#include "stream/wire/format.hpp"

namespace roomwire {
namespace {

Uplink::Options uplink_options(const Settings& settings, std::shared_ptr<SharedPort> port,
                               int priority = 0) {
  return {.to = settings.network.to,
          .relay = settings.network.relay,
          .multicast = settings.network.multicast,
          .dscp = settings.network.dscp,
          .security = settings.security,
          .coding = settings.stream,
          .priority = priority,
          .port = std::move(port)};
}

LoadedScene load_room(const Settings& settings) {
  // A room with no bank may leave the number of its microphones to a recording.
  const std::filesystem::path& file = settings.audio.input.file;
  const bool counts = !file.empty() && !has_extracted_source(settings);
  return load_scene(settings, TrackFiles::kRead,
                    counts ? microphones_among(settings, SoundReader(file).channels()) : 0);
}

/// The inputs are the array, the close microphones and the talkback, in that order.
AudioLayout layout_of(const Settings& settings, std::size_t microphones) {
  AudioLayout layout{.inputs = {microphones},
                     .microphone_channels = array_channels(settings, microphones)};
  std::vector<std::string> names;
  for (const SourceSettings& source : settings.sources) {
    names.push_back(source.name);
    if (source.input) layout.inputs.extra.push_back({source.name, *source.input});
  }
  if (settings.talkback.input)
    layout.inputs.extra.push_back({"talkback", *settings.talkback.input});
  layout.outputs.extra = stem_channels(settings, names);
  return layout;
}

class Encoder final : public Pipeline {
 public:
  explicit Encoder(const PipelineContext& context)
      : desk_(context.desk),
        latency_(context.latency),
        port_(context.port),
        room_(load_room(context.settings)),
        strips_(declare_strips(context.settings)),
        positions_(context.settings, room_, context.live),
        audio_(context.open_audio(layout_of(context.settings, bank().channels))),
        store_(context.live ? LearnedStore::file_for(context.settings.file) : "", context.settings),
        sent_(room_.scene, context.settings,
              {.pace = audio_.pace,
               .gains = desk_.gains(strips_),
               .store = store_.file(),
               .progress = context.progress}),
        stream_(sent_.description()),
        talkback_(context.settings.talkback.input ? 1 : 0, audio_.pace.block),
        talkback_fader_(std::vector<float>(talkback_.channels()), audio_.pace.sample_rate),
        microphone_meters_(bank().channels, audio_.pace.sample_rate),
        source_meters_(stream_, audio_.pace.block),
        codec_ms_(choose_format(stream_, context.settings.stream).delay_ms(stream_.sample_rate)) {
    stream_.capture_ms = 1000 * audio_.input_latency;
    stream_.talkback = talkback_.channels() > 0;
    follow_desk();
    spdlog::info("{}", sent_.extractor().summary());
  }

  void connect(const Settings& settings) override {
    positions_.listen(audio_.pace.priority);
    take_file_ = take_file(settings.recording.file, strips_.room);
    if (!settings.recording.file.empty()) record(true);
    uplink_.emplace(stream_, uplink_options(settings, port_, audio_.pace.priority));
    spdlog::info("{}", uplink_->summary());
    if (RoomLearning* learning = sent_.learning()) {
      learning->connect(ResponseLink::of(*uplink_));
      learning_.emplace(*learning, room_.scene, settings.file, desk_);
      frozen_by_file_ = settings.learning.frozen;
    }
    offer_buttons();
  }

  void process(ConstView inputs, View stems, Driver::Time time) override {
    const std::size_t heard = inputs.channels() - talkback_.channels();
    microphone_meters_.add(inputs);
    positions_.advance(inputs.frames(), time, latency_.input);
    const std::int64_t emitted = sent_.process(inputs.channel_range(0, heard), positions_);
    Trajectory& used = sent_.extractor().used();
    deck_.add(sent_.dry_sources(), sent_.dry_residual(), emitted, used);
    if (stems.channels() > 0) copy(sent_.dry_sources(), stems);
    copy(inputs.channel_range(heard, talkback_.channels()), talkback_);
    talkback_fader_.process(talkback_);
    sent_.master_mute().apply(talkback_);

    SentBlock block = sent_.block();
    block.talkback = talkback_;
    source_meters_.add(block.sources, block.residual, emitted, used);
    uplink_->push(block, emitted, used);
  }

  void hold_learning(bool held) override { sent_.hold_learning(held); }

  bool supervise() override { return false; }

  void tell_far_sites(const SiteStatus& status) override { uplink_->set_status(status); }
  void end_streams() override { uplink_->finish(); }
  std::size_t tail() const override { return sent_.extractor().delay(); }

  void reload(const Settings& settings) override {
    strips_ = declare_strips(settings);
    follow_desk();
    const bool frozen = settings.learning.frozen;
    if (learning_ && std::exchange(frozen_by_file_, frozen) != frozen) {
      sent_.learning()->freeze(frozen);
    }
  }

  Snapshot snapshot() const override {
    const SenderStats link = uplink_ ? uplink_->stats() : SenderStats{.codec_ms = codec_ms_};
    StreamStats stream{.name = name_,
                       .sources = source_meters_.read(sent_.fader()),
                       .link = link,
                       .latency = {{"capture", 1000 * latency_.input},
                                   {"extraction", stream_.extraction_ms},
                                   {"codec", link.codec_ms}},
                       .ambience = source_meters_.ambience()};
    for (std::size_t source = 0; source < stream.sources.size(); ++source) {
      stream.sources[source].sensor = positions_.stats(source);
    }
    const Extractor::Status extraction = sent_.extractor().status();
    return {.node = NodeKind::kEncoder,
            .audio = {.late_jobs = extraction.late_jobs},
            .channels = channel_stats(microphone_meters_, bank().channels,
                                      {bank().microphones.begin(), bank().microphones.end()}),
            .streams = {stream},
            .extraction = extraction,
            .learning = learning_ ? learning_->stats() : LearningStats{},
            .recording = deck_.stats()};
  }

 private:
  const Bank::Shape& bank() const { return room_.scene.bank->shape(); }

  StripGroup declare_strips(const Settings& settings) const {
    StripGroup strips = sent_strips(settings, room_.scene.sources);
    desk_.declare(strips);
    return strips;
  }

  /// Again whenever the strips or the talkback change.
  void follow_desk() {
    following_.reset();
    following_ = desk_.follow(strips_, [this, talking = talking_](const GroupGains& gains) {
      sent_.set_gains(gains);
      talkback_fader_.set({talking ? gains.room : 0});
    });
  }

  void record(bool on) {
    on ? deck_.start(take_file_, stream_, sent_.extractor().renderer(), audio_.pace) : deck_.stop();
  }

  void offer_buttons() {
    desk_.offer_switch(
        Button::kRecord, [this](bool on) { record(on); }, [this] { return deck_.button(); });
    if (talkback_.channels() == 0) return;
    desk_.offer_switch(
        Button::kTalkback,
        [this](bool on) {
          talking_ = on;
          follow_desk();
        },
        [this] { return ButtonStatus{talking_}; });
  }

  Desk& desk_;
  const DeviceLatency& latency_;
  std::shared_ptr<SharedPort> port_;
  LoadedScene room_;
  StripGroup strips_;
  const std::string name_ = strips_.room;
  Positions positions_;
  Driver::Info audio_;
  StateClaim store_;
  SentRoom sent_;
  StreamDescription stream_;
  Signal talkback_;
  Fader talkback_fader_;
  LevelMeters microphone_meters_;
  SourceMeters source_meters_;
  double codec_ms_;
  bool talking_ = false;
  bool frozen_by_file_ = false;
  std::filesystem::path take_file_;
  TakeDeck deck_;
  std::optional<Uplink> uplink_;
  std::optional<LearningThread> learning_;
  Desk::Following following_;
};

}  // namespace

std::unique_ptr<Pipeline> make_encoder(const PipelineContext& context) {
  const NetworkSettings& network = context.settings.network;
  if (context.live || !network.to.empty() || !network.relay.address.empty()) {
    Uplink::check(uplink_options(context.settings, context.port), context.live);
  } else {
    read_key(context.settings.security);
    if (!context.duplex) spdlog::warn("no target was checked; name one with --to");
  }
  return std::make_unique<Encoder>(context);
}

}  // namespace roomwire
