#pragma once

#include <optional>
#include <string>

#include "control/desk.hpp"
#include "control/rate_limit.hpp"
#include "control/secret.hpp"

namespace roomwire {

/// POST /desk, without the sockets. Its body is a JSON object of addresses and their new values.
///
/// The secret travels in a header, never in a cookie, so a browser does not add it to a request
/// that another page makes. That holds on loopback, and under DNS rebinding.
class HttpApi {
 public:
  static constexpr std::size_t kLargestBody = 8192;

  /// The headers that matter; each is empty if it was not sent.
  struct Request {
    std::string host;
    std::string origin;
    std::string authorization;
    /// As announced. A body that is too large is not read.
    std::size_t length = 0;
    std::string body;
  };
  struct Answer {
    int status = 200;
    /// The desk as it now stands, or {"error": "the reason"}.
    std::string json;
  };

  /// With no secret, it refuses everything.
  HttpApi(Desk& desk, std::optional<DeskSecret> secret) : desk_(desk), secret_(secret) {}

  /// Any thread.
  Answer post(const Request& request, Desk::Clock::time_point now = Desk::Clock::now());

 private:
  void admit(const Request& request) const;

  Desk& desk_;
  std::optional<DeskSecret> secret_;
  RateLimit limit_{50};
};

}  // namespace roomwire
