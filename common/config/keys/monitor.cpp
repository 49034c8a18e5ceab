#include <charconv>

#include "config/keys/areas.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

StatsSettings::Address parse_stats_address(const std::string& text) {
  const std::size_t colon = text.rfind(':');
  const bool has_host = colon != std::string::npos;
  StatsSettings::Address address{has_host && colon > 0 ? text.substr(0, colon) : "127.0.0.1"};
  if (address.host.starts_with('[') && address.host.ends_with(']')) {
    address.host = address.host.substr(1, address.host.size() - 2);
  }
  const char* end = text.data() + text.size();
  const auto read = std::from_chars(text.data() + (has_host ? colon + 1 : 0), end, address.port);
  if (read.ec != std::errc() || read.ptr != end || address.host.empty()) {
    throw InputError(in_quotes(text) + " is not an address with a port, such as 127.0.0.1:9740");
  }
  return address;
}

void stats_keys(Section& keys, StatsSettings& stats) {
  keys.value("enabled", stats.enabled, "Whether they are served at all.");
  keys.parsed("listen", stats.listen, parse_stats_address,
              "ADDR:PORT of the live page and the stats. Anyone who can reach it can read them.")
      .by_default("loopback, on port " + std::to_string(kEncoderStatsPort) + " (encoder), " +
                  std::to_string(kDecoderStatsPort) + " (decoder) or " +
                  std::to_string(kDuplexStatsPort) + " (duplex)");
  keys.value("hosts", stats.hosts,
             "Further host names under which a node that listens on loopback may be reached.");
  keys.value(
          "min_fit_db", stats.min_fit_db,
          "The encoder warns when the bank's fit and the far room's field SNR are both under this.")
      .range(-100, 100);
}

void log_keys(Section& keys, LogSettings& log) {
  using enum LogLevel;
  keys.choice("level", log.level,
              {{"debug", kDebug}, {"info", kInfo}, {"warning", kWarning}, {"error", kError}},
              "The least serious messages that are logged.");
  keys.choice("format", log.format, {{"text", LogFormat::kText}, {"json", LogFormat::kJson}},
              "Lines for people, or one JSON object on each line.");
  keys.value("file", log.file, "A file that gets the log as well as standard error.");
  keys.value("max_file_mb", log.max_file_mb, "The size at which a new file is begun.")
      .range(0.001, 100000);
  keys.value("old_files", log.old_files, "How many full files are kept.").range(0, 1000);
  keys.value("status_interval_s", log.status_interval_s,
             "The time between status lines; 0 for none.")
      .range(0, 86400);
}

}  // namespace

void declare_monitor_keys(Section& keys, Settings& settings) {
  keys.section("stats", settings.stats, stats_keys, "The live page, the stats and the metrics.");
  keys.section("log", settings.log, log_keys, "A node's log.");
}

}  // namespace roomwire
