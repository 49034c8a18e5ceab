#include "duplex-node/duplex.hpp"

#include <optional>

#include "decoder-node/decoder.hpp"
#include "duplex-node/echo_stage.hpp"
#include "duplex-node/halves.hpp"
#include "encoder-node/encoder.hpp"
#include "files/input_error.hpp"
#include "net/shared_port.hpp"

namespace roomwire {
namespace {

std::size_t total(const Channels& channels) {
  return channels.count + channels.extra.size();
}

std::shared_ptr<SharedPort> open_port(const Settings& site, bool live) {
  const SharedPort::Options options{.listen = site.network.listen,
                                    .multicast = site.network.multicast,
                                    .dscp = site.network.dscp,
                                    .security = site.security,
                                    .priority = site.audio.priority};
  SharedPort::check(options, live);
  return live ? std::make_shared<SharedPort>(options) : nullptr;
}

class Duplex final : public Pipeline {
 public:
  /// Each half opens its side of the card while it is being built, and the card must open once.
  /// So the decoder is built when the encoder asks for its inputs.
  Duplex(const PipelineContext& context, std::filesystem::path invitation)
      : desk_(context.desk), invitation_(std::move(invitation)) {
    const Settings site = joined(context.settings, invitation_, context.live);
    const std::shared_ptr<SharedPort> port = open_port(site, context.live);
    const auto half = [&](const Settings& settings, auto open_audio) {
      return PipelineContext{
          settings, open_audio, context.latency, context.desk, context.progress, context.live,
          true,     port};
    };
    AudioLayout layout;
    std::optional<Driver::Info> audio;
    const auto open_both = [&](const AudioLayout& played) {
      layout.outputs = played.outputs;
      return audio.emplace(context.open_audio(layout));
    };
    const auto build_decoder = [&](const AudioLayout& sent) {
      layout = sent;
      microphones_ = sent.inputs.count;
      decoder_ = make_decoder(half(playing_half(site, microphones_), open_both), false);
      if (!audio) site.origins.fail("stems", "give the far room's stems their 'channels'");
      return *audio;
    };
    encoder_ = make_encoder(half(sending_half(site), build_decoder));
    // With no feeds, it is the stems that reach the room.
    const std::size_t feeds =
        layout.outputs.count > 0 ? layout.outputs.count : total(layout.outputs);
    echo_.emplace(site, *audio, feeds, total(layout.inputs));
  }

  void connect(const Settings& settings) override {
    const Settings site = joined(settings, invitation_, true);
    decoder_->connect(playing_half(site, microphones_));
    encoder_->connect(sending_half(site));
    echo_->connect(desk_);
  }

  void process(ConstView inputs, View outputs, Driver::Time time) override {
    const std::size_t frames = inputs.frames();
    decoder_->process({nullptr, 0, frames, 0}, outputs, time);
    const ConstView clean = echo_->process(inputs, outputs);
    encoder_->hold_learning(!echo_->control().sends_local_sound_only());
    encoder_->process(clean, {nullptr, 0, frames, 0}, time);
  }

  bool supervise() override {
    echo_->control().rethrow_failure();
    decoder_->supervise();
    return encoder_->supervise();
  }

  void tell_far_sites(const SiteStatus& status) override {
    encoder_->tell_far_sites(status);
    decoder_->tell_far_sites(status);
  }

  void end_streams() override { encoder_->end_streams(); }
  std::size_t tail() const override { return std::max(encoder_->tail(), decoder_->tail()); }

  void reload(const Settings& settings) override {
    // The decoder reads more files, and so is the one that may refuse.
    decoder_->reload(playing_half(settings, microphones_));
    encoder_->reload(sending_half(settings));
  }

  Snapshot snapshot() const override {
    Snapshot both = encoder_->snapshot();
    Snapshot played = decoder_->snapshot();
    both.node = NodeKind::kDuplex;
    both.loudspeakers = std::move(played.channels);
    std::ranges::move(played.streams, std::back_inserter(both.streams));
    both.limiter_db = played.limiter_db;
    both.audio.late_jobs += played.audio.late_jobs;
    if (played.recording && !played.recording->failure.empty()) both.recording = played.recording;
    echo_->describe(both);
    return both;
  }

 private:
  Desk& desk_;
  std::filesystem::path invitation_;
  std::size_t microphones_ = 0;
  std::unique_ptr<Pipeline> decoder_;
  std::unique_ptr<Pipeline> encoder_;
  std::optional<EchoStage> echo_;
};

}  // namespace

std::unique_ptr<Pipeline> make_duplex(const PipelineContext& context,
                                      const std::filesystem::path& invitation) {
  return std::make_unique<Duplex>(context, invitation);
}

}  // namespace roomwire
