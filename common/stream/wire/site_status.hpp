#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace roomwire {

namespace wire {
class Site;
}

/// The most bytes of a warning, or of the reason for a refusal, that travel.
constexpr std::size_t kLongestRemark = 400;

/// What one site tells the other of itself.
struct SiteStatus {
  std::string state;
  /// The most pressing first: those that do not fit in a datagram are left out.
  std::vector<std::string> warnings;

  bool operator==(const SiteStatus&) const = default;
};

/// Text from the network, made fit for a log or a page: valid UTF-8 with no control characters, of
/// at most `longest` bytes.
std::string printable(std::string_view text, std::size_t longest);

/// Sends our status when it changes, and again every few seconds.
class StatusSender {
 public:
  void set(const SiteStatus& status);
  /// False, and `site` is left alone, if nothing is due.
  bool write_if_due(wire::Site& site, double now);

 private:
  std::optional<SiteStatus> status_;
  bool changed_ = false;
  double sent_at_ = 0;
};

/// A peer's last status, for as long as it is fresh.
class PeerStatus {
 public:
  void hear(const wire::Site& site, double now);
  std::optional<SiteStatus> get(double now) const;

 private:
  std::optional<SiteStatus> status_;
  double heard_at_ = 0;
};

}  // namespace roomwire
