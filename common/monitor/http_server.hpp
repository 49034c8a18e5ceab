#pragma once

#include <functional>
#include <future>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "config/monitor_settings.hpp"
#include "control/http_api.hpp"

namespace roomwire {

struct Reply {
  int status = 200;
  std::string content_type;
  std::string body;
};

/// Answers GET and HEAD, and a POST to /desk. Clients cannot make it use more than a few threads, a
/// little memory and a bounded share of the CPU, and cannot delay its end.
class HttpServer {
 public:
  /// Several of the server's threads may call it at once.
  using Handler = std::function<Reply(const std::string& path)>;

  /// With no `api`, it is read-only.
  HttpServer(Handler handler, HttpApi* api);
  ~HttpServer();

  /// Starts to serve, and returns its URL; or nothing, if the address cannot be listened on.
  /// On loopback it has a HostCheck, to which `hosts` are given.
  std::optional<std::string> listen(const StatsSettings::Address& address,
                                    std::vector<std::string> hosts);

 private:
  class Engine;
  std::unique_ptr<Engine> engine_;
  std::future<bool> serving_;
};

}  // namespace roomwire
