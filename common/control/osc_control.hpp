#pragma once

#include <optional>

#include "config/monitor_settings.hpp"
#include "control/osc_api.hpp"
#include "net/allow_list.hpp"
#include "net/udp.hpp"

namespace roomwire {

/// The port on which allowed senders work the desk.
class OscControl {
 public:
  /// Throws InputError.
  OscControl(Desk& desk, const ControlSettings::Osc& settings);
  ~OscControl() { thread_.stop(); }

 private:
  void receive(std::string_view datagram, const Address& from);
  void tick();

  OscApi api_;
  AllowList allowed_;
  std::optional<Address> feedback_;
  unsigned ticks_ = 0;
  NetworkThread thread_;
  UdpSocket socket_;
};

}  // namespace roomwire
