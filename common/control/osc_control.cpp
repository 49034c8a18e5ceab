#include "control/osc_control.hpp"

#include <spdlog/spdlog.h>

#include "net/checks.hpp"

namespace roomwire {
namespace {

/// Twenty times a second.
constexpr unsigned kTicksBetweenNews = 5;

}  // namespace

OscControl::OscControl(Desk& desk, const ControlSettings::Osc& settings)
    : api_(desk),
      allowed_(settings.allow),
      socket_(settings.listen, [this](const NamedAddress& name) {
        return std::make_unique<UdpSocket>(thread_, name.address(), SocketSettings{},
                                           std::bind_front(&OscControl::receive, this));
      }) {
  if (!settings.feedback.empty()) feedback_ = awaited_name(settings.feedback);
  thread_.start(0, [this] { tick(); });
  spdlog::info("OSC control on {}", settings.listen);
}

void OscControl::receive(std::string_view datagram, const Address& from) {
  if (!allowed_.admits(from.host)) {
    return spdlog::warn("OSC control ignores {}, which is not in control.osc.allow", from.host);
  }
  for (const std::string& reply : api_.receive(datagram, Desk::Clock::now())) {
    if (feedback_) {
      send_feedback(reply);
    } else {
      socket_.get()->send(reply, from);
    }
  }
}

void OscControl::tick() {
  const double now = SystemClock().now();
  socket_.tick(now);
  allowed_.refresh(now);
  if (!feedback_) return;
  feedback_->refresh(now);
  // The news waits until it can be sent.
  if (feedback_->all().empty() || socket_.get() == nullptr) return;
  if (++ticks_ % kTicksBetweenNews != 0) return;
  for (const std::string& datagram : api_.news()) send_feedback(datagram);
}

/// To every address of its name, since a console does not say which it hears on.
void OscControl::send_feedback(std::string_view datagram) {
  for (const Address& console : feedback_->all()) socket_.get()->send(datagram, console);
}

}  // namespace roomwire
