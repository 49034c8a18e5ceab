#pragma once

#include "monitor/warnings.hpp"

namespace roomwire {

/// Where a rule puts what it finds.
struct Findings {
  std::vector<Warning>& warnings;
  std::string subject;
  /// Names the stream, if there are several.
  std::string prefix;

  void warn(std::string kind, const std::string& message, std::string remedy,
            bool fault = false) const {
    warnings.push_back({std::move(kind), subject, prefix + message, std::move(remedy), fault});
  }
  Findings about(std::string other) const { return {warnings, std::move(other), prefix}; }
};

/// "microphone 7 is", or "microphones 7, 8 and 9 are". `channels` count from 0.
std::string channels_are(std::string_view noun, std::vector<std::size_t> channels);

void check_stream(const StreamStats& now, const StreamStats& before, const Findings& found);
/// What the sites at the other ends say of themselves.
void check_far_sites(const Snapshot& snapshot, const Findings& found);
void check_echo(const EchoStats& echo, bool two_cards, const Findings& found);

}  // namespace roomwire
