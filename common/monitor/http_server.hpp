#pragma once

#include <functional>
#include <future>
#include <memory>
#include <optional>
#include <string>

#include "config/monitor_settings.hpp"

namespace roomwire {

struct Reply {
  int status = 200;
  std::string content_type;
  std::string body;
};

/// Answers GET and HEAD, and nothing else. Clients cannot make it use more than a few threads, a
/// little memory and a bounded share of the CPU, and cannot delay its end.
class HttpServer {
 public:
  /// Several of the server's threads may call it at once.
  using Handler = std::function<Reply(const std::string& path)>;

  explicit HttpServer(Handler handler);
  ~HttpServer();

  /// Starts to serve, and returns its URL; or nothing, if the address cannot be listened on.
  std::optional<std::string> listen(const StatsSettings::Address& address);

 private:
  class Engine;
  std::unique_ptr<Engine> engine_;
  std::future<bool> serving_;
};

}  // namespace roomwire
