#include "monitor/monitor.hpp"

#include <spdlog/spdlog.h>

#include <mutex>
#include <nlohmann/json.hpp>
#include <thread>
#include <utility>

#include "control/desk_json.hpp"
#include "control/remote.hpp"
#include "files/input_error.hpp"
#include "monitor/figures.hpp"
#include "monitor/http_server.hpp"
#include "monitor/page_files.hpp"
#include "monitor/summary.hpp"
#include "monitor/watcher.hpp"
#include "realtime/semaphore.hpp"

namespace roomwire {
namespace {

using Clock = std::chrono::steady_clock;

constexpr auto kProbeInterval = std::chrono::milliseconds(100);
constexpr const char* kPlainText = "text/plain; charset=utf-8";

std::uint16_t usual_port_of(NodeKind node) {
  if (node == NodeKind::kEncoder) return kEncoderStatsPort;
  return node == NodeKind::kDecoder ? kDecoderStatsPort : kDuplexStatsPort;
}

Reply health(const Status& status) {
  if (status.healthy()) return {200, kPlainText, "ok\n"};
  return {503, kPlainText, status.warnings.front().message + "\n"};
}

Reply page_file(std::string_view path) {
  const auto file = page_files().find(path == "/" ? "/index.html" : path);
  if (file == page_files().end()) {
    return {404, kPlainText, "not found; try /, /stats, /history, /metrics, /healthz or /desk\n"};
  }
  std::string type = "text/html";
  if (path.ends_with(".css")) type = "text/css";
  if (path.ends_with(".js")) type = "text/javascript";
  if (path.ends_with(".svg")) type = "image/svg+xml";
  return {200, type + "; charset=utf-8", std::string(file->second)};
}

Reply answer(const std::string& path, const Status& status) {
  if (path == "/stats") return {200, "application/json", stats_json(status)};
  if (path == "/history") return {200, "application/json", history_json(status)};
  if (path == "/metrics") {
    return {200, "text/plain; version=0.0.4; charset=utf-8", metrics_text(status)};
  }
  return path == "/healthz" ? health(status) : page_file(path);
}

}  // namespace

class Monitor::State {
 public:
  State(const StatsSettings& stats, const LogSettings& log, Probe probe, Remote* remote)
      : probe_(std::move(probe)), remote_(remote), watcher_(stats, log) {
    Snapshot first = probe_();
    const std::uint16_t usual_port = usual_port_of(first.node);
    publish(std::move(first));
    if (stats.enabled) serve(stats, usual_port);
    thread_ = std::thread([this] {
      while (!stop_.wait_for(kProbeInterval)) publish(probe_());
    });
  }

  ~State() {
    stop_.post();
    thread_.join();
    const Snapshot& last = latest_->snapshot;
    for (const StreamStats& stream : last.streams) spdlog::info("{}", status_line(last, stream));
  }

  const std::string& url() const { return url_; }

  std::shared_ptr<const Status> latest() {
    const std::scoped_lock lock(mutex_);
    return latest_;
  }

 private:
  void serve(const StatsSettings& stats, std::uint16_t usual_port) {
    const StatsSettings::Address address =
        stats.listen.value_or(StatsSettings::Address{"127.0.0.1", usual_port});
    std::optional<std::string> url = server_.listen(address, stats.hosts);
    if (!url && stats.listen) {
      throw InputError(fmt::format(
          "cannot serve the stats on port {} of {}: it is taken, or the address is not this "
          "machine's; give --stats another",
          address.port, address.host));
    }
    if (!url) {
      spdlog::warn("the stats port {} is taken; give --stats to choose another", usual_port);
      url = server_.listen({address.host, 0}, stats.hosts);
    }
    url_ = url.value_or("");
    if (url) spdlog::info("live page at {}", url_);
  }

  void publish(Snapshot snapshot) {
    // A decoder with no room file opens its device only when a stream has come.
    const bool open = !snapshot.audio.device.empty();
    if (std::exchange(was_open_, open) != open) {
      for (const std::string& line : summary_lines(snapshot)) spdlog::info("{}", line);
    }
    const std::chrono::duration<double> uptime = Clock::now() - start_;
    const auto desk = remote_ != nullptr ? std::optional(remote_->desk().view()) : std::nullopt;
    auto status =
        std::make_shared<const Status>(watcher_.observe(std::move(snapshot), uptime.count(), desk));
    const std::scoped_lock lock(mutex_);
    latest_ = std::move(status);
  }

  Reply get(const std::string& path) {
    if (path != "/desk" || remote_ == nullptr) return answer(path, *latest());
    return {200, "application/json", json_line(desk_json(remote_->desk().view()))};
  }

  Probe probe_;
  Remote* remote_;
  Watcher watcher_;
  std::optional<bool> was_open_;
  Clock::time_point start_ = Clock::now();
  std::mutex mutex_;
  std::shared_ptr<const Status> latest_;
  HttpServer server_{[this](const std::string& path) { return get(path); },
                     remote_ != nullptr ? &remote_->http() : nullptr};
  std::string url_;
  Semaphore stop_;
  std::thread thread_;
};

Monitor::Monitor(const StatsSettings& stats, const LogSettings& log, Probe probe, Remote* remote)
    : state_(std::make_unique<State>(stats, log, std::move(probe), remote)) {}

Monitor::~Monitor() = default;

const std::string& Monitor::url() const {
  return state_->url();
}

SiteStatus Monitor::site_status() const {
  const auto status = state_->latest();
  return roomwire::site_status(status->snapshot, status->warnings);
}

}  // namespace roomwire
