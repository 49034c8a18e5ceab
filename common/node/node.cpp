#include "node/node.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include "config/scene_loader.hpp"
#include "control/remote.hpp"
#include "files/atomic_file.hpp"
#include "files/input_error.hpp"
#include "files/sound_file.hpp"
#include "monitor/logging.hpp"
#include "monitor/monitor.hpp"
#include "monitor/sides.hpp"
#include "monitor/summary.hpp"
#include "node/audio_port.hpp"
#include "node/signals.hpp"
#include "node/state_claim.hpp"

namespace roomwire {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr auto kSupervisionInterval = 20ms;
constexpr auto kProgressInterval = 3s;
constexpr auto kTellingInterval = 500ms;

/// A signal came during the start.
struct Interrupted {};

class Supervisor {
 public:
  /// If it is not `live`, it only checks the set-up.
  Supervisor(const RoomArguments& room, NodeKind kind, bool live)
      : live_(live),
        signals_(live ? 0 : 1),
        room_(room),
        settings_(room.load()),
        logging_(settings_.log),
        desk_file_(live ? desk_file(settings_, node_name(kind)) : "", settings_),
        desk_(desk_file_.file()) {}
  ~Supervisor() { audio_.close(); }

  void run(const MakePipeline& make) {
    check_outputs();
    spdlog::debug("preparing {}", settings_.file.string());
    const PipelineContext context{
        .settings = settings_,
        .open_audio =
            [&](const AudioLayout& layout) { return audio_.open(settings_, layout, live_); },
        .latency = audio_.latency(),
        .desk = desk_,
        .progress = [this](std::string_view task, double done) { note_progress(task, done); },
        .live = live_};
    try {
      pipeline_ = make(context);
      live_ ? perform(context) : report_check();
    } catch (const Interrupted&) {
      if (!live_) throw std::runtime_error("the check was interrupted");
      return spdlog::info("stopping");
    }
  }

 private:
  void check_outputs() const {
    if (const auto& file = settings_.audio.output.file; !file.empty()) {
      refuse_overwrite(file, input_files(settings_));
      refuse_overwrite(
          file, {room_.input().site, settings_.security.key_file, settings_.audio.input.file});
      for (const FarRoomSettings& far : settings_.far_rooms) {
        refuse_overwrite(file, input_files(load_settings({.room = far.room})));
        refuse_overwrite(file, {far.key_file});
      }
    }
    if (const auto& file = settings_.recording.file; !file.empty()) {
      require_sound_format(file);
      const AtomicFile trial(file);  // A decoder would otherwise find out only when a stream comes.
    }
  }

  void report_check() const {
    for (const std::string& line : summary_lines(snapshot())) spdlog::info("{}", line);
    spdlog::info("{} is in order", settings_.file.string());
  }

  void perform(const PipelineContext& context) {
    if (signals_.stop_requested()) return;
    signals_.mark_running();
    pipeline_->connect(settings_);
    Remote remote(desk_, settings_);
    const Monitor monitor(settings_.stats, settings_.log, [this] { return snapshot(); }, &remote);
    while (!pipeline_->prepare_audio(context)) {
      if (signals_.stop_requested()) throw Interrupted{};
      serve_users(monitor);
      signals_.sleep(kSupervisionInterval);
    }
    audio_.start(*pipeline_, settings_.audio);
    supervise(monitor);
    pipeline_->end_streams();
    audio_.stop();
  }

  /// Those of this site, by a signal or at the desk, and those of the far sites.
  void serve_users(const Monitor& monitor) {
    if (signals_.take_reload()) reload();
    desk_.supervise();
    if (Clock::now() < next_telling_) return;
    next_telling_ = Clock::now() + kTellingInterval;
    pipeline_->tell_far_sites(monitor.site_status());
  }

  void supervise(const Monitor& monitor) {
    std::optional<std::uint64_t> last_frame;
    while (!signals_.stop_requested()) {
      serve_users(monitor);
      const bool input_over = audio_.supervise();
      const bool streams_over = pipeline_->supervise();
      if ((input_over || streams_over) && !last_frame)
        last_frame = audio_.frames() + pipeline_->tail();
      if (last_frame && audio_.frames() >= *last_frame) return spdlog::info("the stream is over");
      signals_.sleep(kSupervisionInterval);
    }
    spdlog::info("stopping");
  }

  void reload() {
    try {
      const Settings fresh = room_.load();
      pipeline_->reload(fresh);
      set_log_level(fresh.log.level);
      spdlog::info("reloaded the gains, the mutes and the log level; other changes need a restart");
    } catch (const std::exception& error) {
      spdlog::error("not reloaded, so the old settings stay: {}", error.what());
    }
  }

  void note_progress(std::string_view task, double done) {
    if (signals_.stop_requested()) throw Interrupted{};
    if (Clock::now() - last_progress_ < kProgressInterval) return;
    last_progress_ = Clock::now();
    spdlog::info("{}: {:.0f}%", task, 100 * done);
  }

  Snapshot snapshot() const {
    Snapshot snapshot = pipeline_->snapshot();
    audio_.describe(snapshot.audio);
    return snapshot;
  }

  bool live_;
  Signals signals_;
  RoomArguments room_;
  Settings settings_;
  Logging logging_;
  AudioPort audio_;
  StateClaim desk_file_;
  Desk desk_;
  std::unique_ptr<Pipeline> pipeline_;
  Clock::time_point last_progress_ = Clock::now();
  Clock::time_point next_telling_;
};

}  // namespace

RoomArguments define_node(Command command, NodeKind kind, MakePipeline make) {
  struct Modes {
    bool check = false;
    bool list_devices = false;
  };
  const auto modes = std::make_shared<Modes>();
  RoomArguments room(command, RoomArguments::Room::kOptional);
  if (kind == NodeKind::kEncoder) room.flag("--input", "audio.input.file");
  if (kind != NodeKind::kEncoder) room.flag("--output", "audio.output.file");
  room.flag("--device", kind == NodeKind::kEncoder ? "audio.input.device" : "audio.output.device")
      .flag("--block", "audio.block")
      .flag("--key", "security.key_file")
      .flag("--insecure", "security.insecure")
      .flag("--relay", "network.relay.address")
      .flag("--stream", "network.relay.stream")
      .flag("--record", "recording.file")
      .flag("--stats", "stats.listen")
      .flag("--log-level", "log.level");
  command.flag("--check", modes->check, "Check the set-up and design the filters, then exit")
      .flag("--list-devices", modes->list_devices, "List the sound devices, then exit");
  command.run([room, kind, modes, make = std::move(make)] {
    if (modes->list_devices) return fmt::print("{}", list_devices());
    if (room.input().room.empty() && kind != NodeKind::kDecoder) {
      throw InputError("give a room file (ROOM.yaml); 'room-tool init' writes one");
    }
    Supervisor(room, kind, !modes->check).run(make);
  });
  return room;
}

}  // namespace roomwire
