#pragma once

#include <map>
#include <string>
#include <vector>

#include "control/desk.hpp"
#include "control/rate_limit.hpp"
#include "net/osc.hpp"

namespace roomwire {

/// The desk in OSC, without the socket. One thread.
///
/// A message with a value sets a control; one with none asks for its value, or starts an action.
/// Wildcards reach strips, but never a button.
class OscApi {
 public:
  explicit OscApi(Desk& desk) : desk_(desk) {}

  /// Returns the datagrams for its sender: values asked for, and "/refused ADDRESS REASON".
  std::vector<std::string> receive(std::string_view datagram, Desk::Clock::time_point now);
  /// A datagram for each value that has changed since the last call; at first, for all.
  std::vector<std::string> news();

 private:
  void obey(const OscMessage& message, std::vector<std::string>& replies);

  Desk& desk_;
  RateLimit limit_{1000};
  std::map<std::string, OscArgument> told_;
};

}  // namespace roomwire
