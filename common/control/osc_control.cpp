#include "control/osc_control.hpp"

#include <spdlog/spdlog.h>

namespace roomwire {
namespace {

/// Twenty times a second.
constexpr unsigned kTicksBetweenNews = 5;

}  // namespace

OscControl::OscControl(Desk& desk, const ControlSettings::Osc& settings)
    : api_(desk),
      allowed_(settings.allow),
      socket_(thread_, resolve(parse_host_port(settings.listen)), {},
              [this](std::string_view datagram, const Address& from) { receive(datagram, from); }) {
  if (!settings.feedback.empty()) feedback_ = resolve(parse_host_port(settings.feedback));
  thread_.start(0, [this] { tick(); });
  spdlog::info("OSC control on {}", settings.listen);
}

void OscControl::receive(std::string_view datagram, const Address& from) {
  if (!allowed_.admits(from.host)) {
    return spdlog::warn("OSC control ignores {}, which is not in control.osc.allow", from.host);
  }
  for (const std::string& reply : api_.receive(datagram, Desk::Clock::now())) {
    socket_.send(reply, feedback_.value_or(from));
  }
}

void OscControl::tick() {
  if (!feedback_ || ++ticks_ % kTicksBetweenNews != 0) return;
  for (const std::string& datagram : api_.news()) socket_.send(datagram, *feedback_);
}

}  // namespace roomwire
