#pragma once

#include <functional>
#include <string>
#include <vector>

namespace roomwire {

/// Keeps other web pages from a server on loopback. Such a page can make its own name stand for
/// 127.0.0.1 (DNS rebinding) and then read as it likes, but its requests still carry that name.
class HostCheck {
 public:
  /// A request's header; empty if it has none.
  using Header = std::function<std::string(const char* name)>;

  /// `names` are served as well as this machine's.
  explicit HostCheck(const std::vector<std::string>& names);

  bool admits(const Header& header, const std::string& http_version) const;

 private:
  std::vector<std::string> names_;
};

}  // namespace roomwire
