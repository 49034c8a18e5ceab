#include "decoder-node/far_room.hpp"

#include <spdlog/spdlog.h>

#include "config/scene_loader.hpp"
#include "field/playback/playback.hpp"
#include "files/input_error.hpp"

namespace roomwire {
namespace {

/// A recording goes on through a shorter silence, so that it keeps time.
constexpr double kLongestRecordedSilenceS = 60;

/// Whether one renderer serves both streams. Positions travel as 32-bit floats.
bool render_alike(const StreamDescription& a, const StreamDescription& b) {
  return a.motion == b.motion &&
         std::ranges::equal(a.sources, b.sources, [](const Source& x, const Source& y) {
           return x.moves == y.moves && (x.moves || distance(x.position, y.position) < 1e-5);
         });
}

}  // namespace

FarRoom::FarRoom(RoomPlan plan, bool live) : plan_(std::move(plan)) {
  const Settings& settings = plan_.settings;
  if (live || !settings.network.listen.empty() || !settings.network.relay.address.empty()) {
    Downlink::check(link_options());
  } else {
    read_key(settings.security);
    spdlog::warn("no address was checked; name one with --listen");
  }
  scene_ = load_scene(settings, TrackFiles::kIgnore).scene;
  playback_ = playback_matrix(settings.loudspeakers, bank(), settings.speed_of_sound);
}

void FarRoom::prepare(const Pace& pace, const Progress& progress) {
  pace_ = pace;
  fingerprint_ = scene_.bank->fingerprint(progress);
  const StreamDescription expected{.sample_rate = pace.sample_rate,
                                   .sources = scene_.sources,
                                   .motion = scene_.motion,
                                   .gains = std::vector<float>(scene_.sources.size(), 1)};
  const std::shared_ptr<Renderer> renderer = build_renderer(expected, progress);
  feeds_ = Signal(renderer->channels(), pace.block);
  player_ = std::make_shared<StreamPlayer>(expected, renderer, plan_, feeds_);
  spdlog::info("'{}' is played on {}, with {:.1f} ms of the bank's lead-in removed", name(),
               playback_name(plan_.settings.loudspeakers),
               1000 * static_cast<double>(renderer->lead_in()) / pace.sample_rate);
}

void FarRoom::connect() {
  downlink_.emplace(link_options(),
                    [this](const StreamDescription& stream) { return admit(stream); });
  spdlog::info("{}", downlink_->summary());
}

Downlink::Options FarRoom::link_options() const {
  const NetworkSettings& network = plan_.settings.network;
  return {.listen = network.listen,
          .relay = network.relay,
          .multicast = network.multicast,
          .security = plan_.settings.security,
          .buffer = network.buffer,
          .pace = pace_};
}

std::shared_ptr<StreamSink> FarRoom::admit(const StreamDescription& stream) {
  if (stream.bank_fingerprint != fingerprint_) {
    throw InputError(
        fmt::format("it was made with another bank (fingerprint {:016x}, where {} has {:016x}); "
                    "give both sites the same bank",
                    stream.bank_fingerprint, bank().name, fingerprint_));
  }
  const std::shared_ptr<StreamPlayer> before = player();
  const bool alike = render_alike(stream, before->stream());
  if (!alike)
    spdlog::info("the sources of '{}' are not those expected; preparing for the stream's", name());
  const Progress until_closing = [this](std::string_view /*task*/, double /*done*/) {
    if (closing_) throw std::runtime_error("the decoder is stopping");
  };
  const auto renderer = alike ? before->shared_renderer() : build_renderer(stream, until_closing);

  const std::scoped_lock lock(mutex_);
  if (!alike) earlier_late_jobs_ += before->renderer().late_jobs();
  player_ = std::make_shared<StreamPlayer>(stream, renderer, plan_, feeds_);
  if (const auto& file = plan_.settings.recording.file; !file.empty()) player_->record(file, pace_);
  return player_;
}

std::shared_ptr<Renderer> FarRoom::build_renderer(const StreamDescription& stream,
                                                  const Progress& progress) const {
  return std::make_shared<Renderer>(
      Scene{scene_.bank, stream.sources, stream.motion},
      Renderer::Options{
          .pace = pace_, .remove_lead_in = true, .playback = playback_, .progress = progress});
}

void FarRoom::add_to(View feeds) {
  if (downlink_->pull()) add(feeds_, feeds);
}

void FarRoom::supervise() {
  const ReceiverStats link = downlink_->stats();
  player()->pause_recording(
      link.state == StreamState::kEnded ||
      (link.state != StreamState::kStarting && link.since_packet_s > kLongestRecordedSilenceS));
}

void FarRoom::set_gains(const RoomPlan& plan) {
  const std::scoped_lock lock(mutex_);
  plan_.gain = plan.gain;
  plan_.settings.sources = plan.settings.sources;
  player_->set_gains(plan_);
}

std::shared_ptr<StreamPlayer> FarRoom::player() const {
  const std::scoped_lock lock(mutex_);
  return player_;
}

std::vector<std::optional<Vec3>> FarRoom::loudspeaker_places() const {
  const PlaybackSettings& loudspeakers = plan_.settings.loudspeakers;
  auto places = roomwire::loudspeaker_places(loudspeakers);
  if (places.empty()) return {bank().microphones.begin(), bank().microphones.end()};
  const Vec3 listener = loudspeakers.listener.value_or(centroid(bank().microphones));
  for (std::optional<Vec3>& place : places) {
    if (place) place = *place + listener;
  }
  return places;
}

void FarRoom::describe(Snapshot& snapshot) const {
  ReceiverStats link = downlink_ ? downlink_->stats() : ReceiverStats{};
  if (const BufferSettings& buffer = plan_.settings.network.buffer; link.streams == 0) {
    link.latency.buffer_ms = buffer.fixed_ms.value_or(buffer.min_ms);
  }
  const std::scoped_lock lock(mutex_);
  const Renderer& renderer = player_->renderer();
  StreamStats stream{name(), player_->sources(), link, latency_stages(link.latency)};
  stream.latency.push_back(
      {"rendering", 1000 * static_cast<double>(renderer.travel()) / pace_.sample_rate});
  snapshot.streams.push_back(std::move(stream));
  snapshot.audio.late_jobs += earlier_late_jobs_ + renderer.late_jobs();
  // One figure stands for all rooms, and a failure is what matters most.
  if (!plan_.settings.recording.file.empty() &&
      (!snapshot.recording || snapshot.recording->failure.empty())) {
    snapshot.recording = player_->recording();
  }
}

}  // namespace roomwire
