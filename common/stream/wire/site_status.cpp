#include "stream/wire/site_status.hpp"

#include <roomwire.pb.h>

#include <algorithm>
#include <array>
#include <bit>

namespace roomwire {
namespace {

constexpr std::size_t kLongestState = 40;
constexpr std::size_t kMostWarnings = 8;
constexpr std::size_t kMostWarningBytes = 1000;
constexpr double kShortestInterval = 1;
constexpr double kLongestInterval = 2;
constexpr double kFreshFor = 10;

/// The length of the UTF-8 character that `text` begins with; 0 if it is invalid or a control.
std::size_t character_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  if (length == 0) return lead >= ' ' && lead != 0x7f ? 1 : 0;
  if (length == 1 || length > 4 || length > text.size()) return 0;
  char32_t code = lead & (0xffU >> (length + 1));
  for (const char next : text.substr(1, length - 1)) {
    if ((next & 0xc0) != 0x80) return 0;
    code = code << 6 | static_cast<char32_t>(next & 0x3f);
  }
  const char32_t least = std::array<char32_t, 3>{0xa0, 0x800, 0x10000}.at(length - 2);
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  return code >= least && code <= 0x10ffff && !surrogate ? length : 0;
}

SiteStatus bounded(std::string_view state, const auto& warnings) {
  SiteStatus status{printable(state, kLongestState)};
  std::size_t bytes = 0;
  for (const std::string& warning : warnings) {
    std::string text = printable(warning, kLongestRemark);
    bytes += text.size();
    if (status.warnings.size() == kMostWarnings || bytes > kMostWarningBytes) break;
    status.warnings.push_back(std::move(text));
  }
  return status;
}

}  // namespace

std::string printable(std::string_view text, std::size_t longest) {
  std::string result;
  while (!text.empty()) {
    const std::size_t length = character_length(text);
    const std::string_view character = length > 0 ? text.substr(0, length) : " ";
    if (result.size() + character.size() > longest) break;
    result += character;
    text.remove_prefix(character.size());
  }
  return result;
}

void StatusSender::set(const SiteStatus& status) {
  SiteStatus next = bounded(status.state, status.warnings);
  changed_ = changed_ || next != status_;
  status_ = std::move(next);
}

bool StatusSender::write_if_due(wire::Site& site, double now) {
  if (!status_ || now - sent_at_ < (changed_ ? kShortestInterval : kLongestInterval)) return false;
  sent_at_ = now;
  changed_ = false;
  site.set_state(status_->state);
  for (const std::string& warning : status_->warnings) site.add_warnings(warning);
  return true;
}

void PeerStatus::hear(const wire::Site& site, double now) {
  status_ = bounded(site.state(), site.warnings());
  heard_at_ = now;
}

std::optional<SiteStatus> PeerStatus::get(double now) const {
  return now - heard_at_ < kFreshFor ? status_ : std::nullopt;
}

}  // namespace roomwire
