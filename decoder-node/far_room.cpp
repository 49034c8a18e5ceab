#include "decoder-node/far_room.hpp"

#include <spdlog/spdlog.h>

#include "field/playback/playback.hpp"
#include "node/strip_defaults.hpp"

namespace roomwire {
namespace {

/// A recording goes on through a shorter silence, so that it keeps time.
constexpr double kLongestRecordedSilenceS = 60;

}  // namespace

FarRoom::FarRoom(RoomPlan plan, const PipelineContext& context)
    : name_(plan.name),
      desk_(context.desk),
      port_(context.port),
      renderers_(plan.settings),
      plan_(std::move(plan)),
      records_(!plan_.settings.recording.file.empty()) {
  const Settings& settings = plan_.settings;
  if (context.live || !settings.network.listen.empty() || !settings.network.relay.address.empty()) {
    Downlink::check(link_options({}), context.live);
  } else {
    read_key(settings.security);
    if (!context.duplex) spdlog::warn("no address was checked; name one with --listen");
  }
  declare_strips({});
}

FarRoom::~FarRoom() {
  {
    const std::scoped_lock lock(mutex_);
    closing_ = true;
  }
  prepared_changed_.notify_all();
}

Downlink::Options FarRoom::link_options(const Pace& pace) const {
  const NetworkSettings& network = plan_.settings.network;
  return {.listen = network.listen,
          .relay = network.relay,
          .multicast = network.multicast,
          .dscp = network.dscp,
          .security = plan_.settings.security,
          .buffer = network.buffer,
          .pace = pace,
          .port = port_,
          .from = plan_.from};
}

void FarRoom::connect(const Pace& pace) {
  downlink_.emplace(link_options(pace), static_cast<StreamHost&>(*this));
  spdlog::info("{}", downlink_->summary());
}

void FarRoom::prepare(Outputs outputs, const Progress& progress) {
  outputs_ = std::move(outputs);
  feeds_ = Signal(outputs_.feeds, outputs_.pace.block);
  stems_ = Signal(outputs_.stem_names.size(), outputs_.pace.block);
  talkback_ = Signal(1, outputs_.pace.block);
  const std::string layout = playback_name(plan_.settings.loudspeakers);
  if (const auto expected = renderers_.expected(progress)) {
    const auto lead_in = static_cast<double>(add_player(*expected, progress).renderer().lead_in());
    spdlog::info("'{}' is played on {}, with {:.1f} ms of the bank's lead-in removed", name(),
                 layout, 1000 * lead_in / outputs_.pace.sample_rate);
  } else {
    spdlog::info("'{}' is played on {}, through the responses that it sends", name(), layout);
  }
  const std::scoped_lock lock(mutex_);
  prepared_ = true;
  prepared_changed_.notify_all();
}

StreamSink& FarRoom::admit(const StreamDescription& stream) {
  const Progress until_closing = [this](std::string_view /*task*/, double /*done*/) {
    if (closing_) throw std::runtime_error("the decoder is stopping");
  };
  std::unique_lock lock(mutex_);
  if (!prepared_) {
    renderers_.require_playable(stream);
    waiting_ = stream;
    prepared_changed_.wait(lock, [this] { return prepared_ || closing_; });
  }
  lock.unlock();
  until_closing({}, 0);
  StreamPlayer& player = add_player(stream, until_closing);

  lock.lock();
  if (!std::exchange(admitted_, true) && players_.size() > 1) {
    followings_.erase(&players_.front());
    players_.pop_front();
  }
  if (records_) start_take();
  return player;
}

StreamPlayer& FarRoom::add_player(const StreamDescription& stream, const Progress& progress) {
  // One thread at a time adds or removes players, so this one may read them without the mutex.
  const Renderer* last = players_.empty() ? nullptr : &players_.back().renderer();
  auto renderer = renderers_.build(stream, outputs_.feeds, outputs_.pace, last, progress);
  const std::scoped_lock lock(mutex_);
  declare_strips(stream);
  players_.emplace_back(stream, std::move(renderer), desk_.gains(strips_),
                        PlayerOutputs{feeds_, stems_, outputs_.stem_names, talkback_});
  follow_desk();
  return players_.back();
}

void FarRoom::follow_desk() {
  StreamPlayer& player = players_.back();
  followings_.erase(&player);
  followings_[&player] = desk_.follow(strips_, std::bind_front(&StreamPlayer::set_gains, &player));
}

void FarRoom::retire(StreamSink& sink) {
  std::list<StreamPlayer> retired;  // It ends its take once the mutex is free.
  const std::scoped_lock lock(mutex_);
  const auto player = std::ranges::find_if(players_, [&](auto& each) { return &each == &sink; });
  earlier_late_jobs_ += player->renderer().late_jobs();
  followings_.erase(&*player);
  retired.splice(retired.end(), players_, player);
}

void FarRoom::declare_strips(const StreamDescription& stream) {
  strips_ = played_strips(plan_.settings, stream);
  strips_.room = name_;
  strips_.level = plan_.level;
  desk_.declare(strips_);
}

void FarRoom::add_to(View feeds, View stems, View talkback) {
  if (!downlink_->pull()) return silence(stems);
  add(feeds_, feeds);
  copy(stems_, stems);
  add(talkback_, talkback);
}

void FarRoom::supervise() {
  const ReceiverStats link = downlink_->stats();
  const std::scoped_lock lock(mutex_);
  if (players_.empty()) return;
  players_.back().supervise();
  players_.back().deck().pause(
      link.state == StreamState::kEnded ||
      (link.state != StreamState::kStarting && link.since_packet_s > kLongestRecordedSilenceS));
}

void FarRoom::reload(const RoomPlan& plan) {
  const std::scoped_lock lock(mutex_);
  plan_.level = plan.level;
  plan_.settings.sources = plan.settings.sources;
  plan_.settings.ambience = plan.settings.ambience;
  declare_strips(players_.empty() ? StreamDescription{} : players_.back().stream());
  if (!players_.empty()) follow_desk();
}

void FarRoom::record(bool on) {
  const std::scoped_lock lock(mutex_);
  records_ = on;
  if (admitted_) on ? start_take() : players_.back().deck().stop();
}

void FarRoom::start_take() {
  StreamPlayer& player = players_.back();
  player.deck().try_start(take_file(plan_.settings.recording.file, name_), player.stream(),
                          &player.renderer(), outputs_.pace);
}

ButtonStatus FarRoom::recording() const {
  const std::scoped_lock lock(mutex_);
  if (!admitted_) return {records_, records_ ? "waiting for the far room" : ""};
  return players_.back().deck().button();
}

std::optional<std::size_t> FarRoom::microphones() const {
  const std::scoped_lock lock(mutex_);
  return waiting_ && !renderers_.microphones() ? waiting_->microphones : renderers_.microphones();
}

std::optional<std::vector<std::string>> FarRoom::source_names() const {
  const std::scoped_lock lock(mutex_);
  std::vector<std::string> names;
  for (const SourceSettings& source : plan_.settings.sources) names.push_back(source.name);
  if (!names.empty()) return names;
  if (!waiting_) return std::nullopt;
  for (const Source& source : waiting_->sources) names.push_back(source.name);
  return names;
}

std::size_t FarRoom::ring_out() const {
  const std::scoped_lock lock(mutex_);
  return players_.empty() ? 0 : players_.back().renderer().ring_out();
}

std::vector<std::optional<Vec3>> FarRoom::loudspeaker_places() const {
  const std::scoped_lock lock(mutex_);
  const std::vector<Vec3>& microphones =
      waiting_ ? waiting_->microphone_places : renderers_.microphone_places();
  const PlaybackSettings& loudspeakers = plan_.settings.loudspeakers;
  auto places = roomwire::loudspeaker_places(loudspeakers);
  if (places.empty()) return {microphones.begin(), microphones.end()};
  const Vec3 listener =
      loudspeakers.listener.value_or(microphones.empty() ? Vec3{} : centroid(microphones));
  for (std::optional<Vec3>& place : places) {
    if (place) place = *place + listener;
  }
  return places;
}

void FarRoom::add_objects(std::vector<AdmObject>& objects) const {
  const std::scoped_lock lock(mutex_);
  if (players_.empty()) return;
  Bank::Shape room{.microphones = renderers_.microphone_places()};
  if (room.microphones.empty()) room.microphones = players_.back().stream().microphone_places;
  for (const SourceStats& source : players_.back().sources()) {
    objects.push_back(adm_object(source.name, source.position, plan_.settings.loudspeakers, room));
    objects.back().room = name_;
  }
}

void FarRoom::describe(Snapshot& snapshot) const {
  ReceiverStats link = downlink_ ? downlink_->stats() : ReceiverStats{};
  const std::scoped_lock lock(mutex_);
  if (const BufferSettings& buffer = plan_.settings.network.buffer; link.streams == 0) {
    link.latency.buffer_ms = buffer.fixed_ms.value_or(buffer.min_ms);
  }
  StreamStats& stream = snapshot.streams.emplace_back(
      StreamStats{.name = name_, .link = link, .latency = latency_stages(link.latency)});
  stream.latency.push_back({"rendering"});
  std::optional<RecordingStats> take;
  if (!players_.empty()) {
    const StreamPlayer& player = players_.back();
    stream.sources = player.sources();
    stream.ambience = player.ambience();
    stream.latency.back().ms =
        1000 * static_cast<double>(player.renderer().travel()) / player.stream().sample_rate;
    snapshot.audio.late_jobs += earlier_late_jobs_ + player.renderer().late_jobs();
    take = player.deck().stats();
  }
  // One figure stands for all rooms, and a failure is what matters most.
  if (records_ && (!snapshot.recording || snapshot.recording->failure.empty())) {
    snapshot.recording = take.value_or(RecordingStats{});
  }
}

}  // namespace roomwire
