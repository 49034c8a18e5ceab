#include "monitor/http_server.hpp"

#include <fmt/core.h>
#include <httplib.h>
#include <poll.h>

#include "files/text.hpp"
#include "monitor/host_check.hpp"
#include "net/address.hpp"
#include "realtime/semaphore.hpp"

namespace roomwire {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr std::size_t kWorkers = 6;
constexpr auto kTimeForEachClient = 2s;
constexpr auto kPauseBetweenClients = 10ms;
constexpr std::size_t kLongestRequest = 16384;
constexpr std::size_t kMostDiscardedReads = 128;
constexpr const char* kDeskPath = "/desk";

/// A connection with one deadline and one size limit for the whole exchange. The library's own
/// time-out starts afresh with every byte, so a trickle would hold a thread for ever.
class BoundedStream : public httplib::Stream {
 public:
  BoundedStream(socket_t socket, const std::atomic<socket_t>& listener)
      : socket_(socket), listener_(listener) {}

  bool is_readable() const override { return await(POLLIN); }
  bool is_writable() const override { return await(POLLOUT); }
  ssize_t read(char* bytes, size_t size) override {
    if (taken_ == received_) {
      if (received_ == request_.size() || !is_readable()) return -1;
      const ssize_t count =
          recv(socket_, &request_[received_], request_.size() - received_, MSG_DONTWAIT);
      if (count <= 0) return count;
      received_ += static_cast<std::size_t>(count);
    }
    size = std::min(size, received_ - taken_);
    std::copy_n(&request_[taken_], size, bytes);
    taken_ += size;
    return static_cast<ssize_t>(size);
  }
  ssize_t write(const char* bytes, size_t size) override {
    for (std::size_t sent = 0; sent < size;) {
      if (!is_writable()) return -1;
      const ssize_t count = send(socket_, bytes + sent, size - sent, MSG_DONTWAIT | MSG_NOSIGNAL);
      if (count <= 0) return -1;
      sent += static_cast<std::size_t>(count);
    }
    return static_cast<ssize_t>(size);
  }
  void get_remote_ip_and_port(std::string& /*ip*/, int& /*port*/) const override {}
  void get_local_ip_and_port(std::string& /*ip*/, int& /*port*/) const override {}
  socket_t socket() const override { return socket_; }

  /// A header as it was sent: the library takes "%41" in one for "A".
  std::string header_as_sent(std::string_view lower_case_name) const {
    const std::string_view head(request_.data(), taken_);
    const std::size_t line = lower_case(head).find(fmt::format("\r\n{}:", lower_case_name));
    if (line == std::string::npos) return {};
    const std::string_view value = head.substr(head.find(':', line) + 1);
    return std::string(trimmed(value.substr(0, value.find('\r'))));
  }

  /// Closing a socket with a body unread would reset it, and lose the reason for a refusal.
  void discard_rest() {
    shutdown(socket_, SHUT_WR);
    for (std::size_t i = 0; i < kMostDiscardedReads && is_readable(); ++i) {
      if (recv(socket_, request_.data(), request_.size(), MSG_DONTWAIT) <= 0) return;
    }
  }

 private:
  bool await(short event) const {
    pollfd wanted{socket_, event, 0};
    while (Clock::now() < deadline_ && listener_ != INVALID_SOCKET) {
      if (poll(&wanted, 1, 50) > 0) return true;
    }
    return false;
  }

  socket_t socket_;
  const std::atomic<socket_t>& listener_;
  Clock::time_point deadline_ = Clock::now() + kTimeForEachClient;
  std::array<char, kLongestRequest> request_{};
  std::size_t received_ = 0;
  std::size_t taken_ = 0;
};

/// Holds back the accepting thread, so that waiting clients queue in the kernel and not here.
class PacedPool : public httplib::TaskQueue {
 public:
  PacedPool() {
    for (std::size_t i = 0; i < kWorkers; ++i) idle_.post();
  }

  void enqueue(std::function<void()> serve) override {
    idle_.wait();
    pool_.enqueue([this, serve = std::move(serve)] {
      serve();
      idle_.post();
    });
    std::this_thread::sleep_for(kPauseBetweenClients);
  }
  void shutdown() override { pool_.shutdown(); }

 private:
  Semaphore idle_;
  httplib::ThreadPool pool_{kWorkers};
};

std::size_t announced_length(const httplib::Request& request) {
  return request.get_header_value<std::uint64_t>("Content-Length");
}

bool has_body_to_read(const httplib::Request& request) {
  const std::size_t length = announced_length(request);
  return request.has_header("Transfer-Encoding") || (length > 0 && length <= HttpApi::kLargestBody);
}

void work_desk(HttpApi& api, const httplib::Request& request, httplib::Response& response) {
  const HttpApi::Answer answer =
      api.post({.host = request.get_header_value("Host"),
                .origin = request.get_header_value("Origin"),
                .authorization = request.get_header_value("Authorization"),
                .length = announced_length(request),
                .body = request.body});
  response.status = answer.status;
  if (answer.status == 401) response.set_header("WWW-Authenticate", "Bearer");
  if (answer.status == 429) response.set_header("Retry-After", "1");
  response.set_content(answer.json, "application/json");
}

void read_only(const HttpServer::Handler& handler, const httplib::Request& request,
               httplib::Response& response) {
  const bool reads = request.method == "GET" || request.method == "HEAD";
  const Reply reply = reads ? handler(request.path) : Reply{405, "text/plain", "read-only\n"};
  response.status = reply.status;
  response.set_content(reply.body, reply.content_type);
}

void refuse_host(httplib::Response& response) {
  response.status = 403;
  response.set_content("this node is not served under that name; add it to stats.hosts\n",
                       "text/plain");
}

bool is_on_loopback(socket_t socket) {
  sockaddr_storage address{};
  socklen_t size = sizeof address;
  std::array<char, NI_MAXHOST> number{};
  getsockname(socket, reinterpret_cast<sockaddr*>(&address), &size);
  getnameinfo(reinterpret_cast<sockaddr*>(&address), size, number.data(), number.size(), nullptr, 0,
              NI_NUMERICHOST);
  return Address{{number.data()}}.is_loopback();
}

}  // namespace

class HttpServer::Engine : public httplib::Server {
 public:
  Engine(HttpServer::Handler handler, HttpApi* api) {
    new_task_queue = [] { return new PacedPool; };
    // Without the library's SO_REUSEPORT, with which two nodes would share one port in silence.
    set_socket_options([](socket_t socket) {
      const int yes = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    });
    set_tcp_nodelay(true);
    set_default_headers({{"Cache-Control", "no-store"},
                         {"Content-Security-Policy", "default-src 'self'"},
                         {"X-Content-Type-Options", "nosniff"}});
    set_pre_routing_handler([this, api, handler = std::move(handler)](
                                const httplib::Request& request, httplib::Response& response) {
      const bool at_desk = api != nullptr && request.path == kDeskPath;
      response.set_header("Allow", at_desk ? "GET, HEAD, POST" : "GET, HEAD");
      if (!at_desk || request.method != "POST") {
        serves_host(request) ? read_only(handler, request, response) : refuse_host(response);
      } else if (has_body_to_read(request)) {
        return HandlerResponse::Unhandled;
      } else {
        work_desk(*api, request, response);
      }
      return HandlerResponse::Handled;
    });
    Post(kDeskPath, [api](const httplib::Request& request, httplib::Response& response) {
      work_desk(*api, request, response);
    });
  }

  /// The library's backlog of 5 is less than one browser opens.
  void lengthen_backlog() { ::listen(svr_sock_, 64); }

  /// Once it is bound. A POST needs no such check, since it has the desk's secret.
  void check_hosts(const std::vector<std::string>& names) {
    if (is_on_loopback(svr_sock_)) hosts_.emplace(names);
  }

 private:
  bool serves_host(const httplib::Request& request) const {
    const auto header = [&](const char* name) { return request.get_header_value(name); };
    return !hosts_ || hosts_->admits(header, request.version);
  }

  bool process_and_close_socket(socket_t socket) override {
    BoundedStream stream(socket, svr_sock_);
    bool closed = false;
    bool posted = false;
    const bool served = process_request(stream, true, closed, [&](httplib::Request& request) {
      posted = request.method == "POST" && request.path == kDeskPath;
      request.headers.erase("Authorization");
      request.headers.emplace("Authorization", stream.header_as_sent("authorization"));
      // Each would let a small request ask for much work.
      request.ranges.clear();
      for (const char* header : {"Accept-Encoding", "Content-Encoding", "Content-Type"}) {
        request.headers.erase(header);
      }
    });
    if (posted) stream.discard_rest();
    close(socket);
    return served;
  }

  std::optional<HostCheck> hosts_;
};

HttpServer::HttpServer(Handler handler, HttpApi* api)
    : engine_(std::make_unique<Engine>(std::move(handler), api)) {}

HttpServer::~HttpServer() {
  if (!serving_.valid()) return;
  // stop() does nothing until the thread has begun to listen.
  while (!engine_->is_running() && serving_.wait_for(1ms) == std::future_status::timeout) {
  }
  engine_->stop();
  serving_.wait();
}

std::optional<std::string> HttpServer::listen(const StatsSettings::Address& address,
                                              std::vector<std::string> hosts) {
  const std::string& host = address.host;
  const int port = address.port == 0 ? engine_->bind_to_any_port(host) : address.port;
  if (port < 0 || (address.port != 0 && !engine_->bind_to_port(host, port))) return std::nullopt;
  engine_->lengthen_backlog();
  hosts.push_back(host);
  engine_->check_hosts(hosts);
  serving_ = std::async(std::launch::async, [this] { return engine_->listen_after_bind(); });
  const bool ipv6 = host.find(':') != std::string::npos;
  return fmt::format("http://{}:{}/", ipv6 ? "[" + host + "]" : host, port);
}

}  // namespace roomwire
