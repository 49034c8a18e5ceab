#include "monitor/host_check.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>

#include "files/text.hpp"

namespace roomwire {
namespace {

/// In lower case, with no port and no last dot.
std::string name_in(const std::string& host) {
  std::string name = lower_case(host.substr(0, host.find(':')));
  if (name.ends_with('.')) name.pop_back();
  return name;
}

/// A number, or a name that nobody can register.
bool is_nobodys(const std::string& name) {
  return name.find('.') == std::string::npos || name.starts_with('[') ||
         name.find_first_not_of("0123456789.") == std::string::npos ||
         name.ends_with(".localhost") || name.ends_with(".internal") ||
         name == "localhost.localdomain";
}

/// A page can add most headers to its requests. But it cannot add Via, choose HTTP/1.0, or remove
/// the "Connection: keep-alive" that every browser sends, and that proxies drop or rewrite.
bool is_proxy_or_scraper(const HostCheck::Header& header, const std::string& http_version) {
  if (http_version == "HTTP/1.0" || !header("Via").empty()) return true;
  if (header("Connection") == "keep-alive") return false;
  return header("User-Agent").starts_with("Prometheus") ||
         std::ranges::any_of(
             std::array{"Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto",
                        "X-Real-IP", "X-Prometheus-Scrape-Timeout-Seconds"},
             [&](const char* name) { return !header(name).empty(); });
}

}  // namespace

HostCheck::HostCheck(const std::vector<std::string>& names) {
  for (const std::string& name : names) names_.push_back(name_in(name));
  std::array<char, 256> own{};
  gethostname(own.data(), own.size() - 1);
  const std::string machine = name_in(own.data());
  names_.push_back(machine);
  names_.push_back(machine.substr(0, machine.find('.')) + ".local");
}

bool HostCheck::admits(const Header& header, const std::string& http_version) const {
  const std::string name = name_in(header("Host"));
  return is_nobodys(name) || std::ranges::count(names_, name) > 0 ||
         is_proxy_or_scraper(header, http_version);
}

}  // namespace roomwire
