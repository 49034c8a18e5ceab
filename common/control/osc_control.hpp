#pragma once

#include <optional>

#include "config/monitor_settings.hpp"
#include "control/osc_api.hpp"
#include "net/allow_list.hpp"
#include "net/retried.hpp"
#include "net/udp.hpp"

namespace roomwire {

/// The port on which allowed senders work the desk.
class OscControl {
 public:
  /// Throws InputError, but waits for a name or an address that is not there yet.
  OscControl(Desk& desk, const ControlSettings::Osc& settings);
  ~OscControl() { thread_.stop(); }

 private:
  void receive(std::string_view datagram, const Address& from);
  void tick();
  void send_feedback(std::string_view datagram);

  OscApi api_;
  AllowList allowed_;
  std::optional<NamedAddress> feedback_;
  unsigned ticks_ = 0;
  NetworkThread thread_;
  Retried<UdpSocket> socket_;
};

}  // namespace roomwire
