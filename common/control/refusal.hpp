#pragma once

#include <stdexcept>
#include <string>

namespace roomwire {

/// A control request that has changed nothing. The message says why, for the user.
class Refusal : public std::runtime_error {
 public:
  /// Each is its status in HTTP.
  enum class Cause {
    kMalformed = 400,
    kNoSecret = 401,
    kForbidden = 403,
    kUnknown = 404,
    kNotNow = 409,
    kTooLarge = 413,
    kOutOfRange = 422,
    kTooFrequent = 429,
    kBusy = 503,
  };

  Refusal(Cause cause, const std::string& reason) : std::runtime_error(reason), cause_(cause) {}

  Cause cause() const { return cause_; }

 private:
  Cause cause_;
};

}  // namespace roomwire
