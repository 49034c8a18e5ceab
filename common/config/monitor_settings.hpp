#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace roomwire {

/// The stats endpoint's ports on loopback, unless the user gives an address.
constexpr std::uint16_t kEncoderStatsPort = 9740;
constexpr std::uint16_t kDecoderStatsPort = 9741;
constexpr std::uint16_t kDuplexStatsPort = 9742;

struct StatsSettings {
  struct Address {
    std::string host;
    /// 0 for any that is free.
    std::uint16_t port = 0;
  };

  bool enabled = true;
  std::optional<Address> listen;
  /// Further names under which it is served on loopback.
  std::vector<std::string> hosts;
  /// Below this fit and field SNR, the room is said not to match the bank.
  double min_fit_db = 6;
};

struct ControlSettings {
  struct Osc {
    /// Empty for no OSC control.
    std::string listen;
    std::vector<std::string> allow;
    /// Where changes and replies are sent. If empty, replies go to their sender.
    std::string feedback;
  };

  bool enabled = true;
  /// Empty for the one in the state folder.
  std::filesystem::path secret_file;
  Osc osc;
};

enum class LogLevel { kDebug, kInfo, kWarning, kError };
enum class LogFormat { kText, kJson };

struct LogSettings {
  LogLevel level = LogLevel::kInfo;
  LogFormat format = LogFormat::kText;
  /// Written as well as standard error; empty for none.
  std::filesystem::path file;
  double max_file_mb = 10;
  std::size_t old_files = 5;
  /// 0 for no status line.
  double status_interval_s = 10;
};

}  // namespace roomwire
