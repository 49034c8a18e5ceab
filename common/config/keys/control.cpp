#include "config/keys/areas.hpp"

namespace roomwire {
namespace {

void osc_keys(Section& keys, ControlSettings::Osc& osc) {
  keys.parsed("listen", osc.listen, checked_address, "ADDR:PORT on which OSC control arrives.");
  keys.value("allow", osc.allow,
             "The senders that may work the desk: addresses, or networks such as 10.0.0.0/24. OSC "
             "carries no secret.");
  keys.parsed("feedback", osc.feedback, checked_address,
              "HOST:PORT that is sent every change and every reply, for a console's lamps and "
              "motor faders.")
      .by_default("replies go to their sender");
  keys.check([&] {
    if (!osc.listen.empty() && osc.allow.empty()) {
      keys.fail("listen", "OSC control needs its senders; name them, as in 'allow: [10.0.0.5]'");
    }
    if (osc.listen.empty() && !osc.allow.empty()) {
      keys.fail("allow", "OSC control needs a port; give one, as in 'listen: 0.0.0.0:9750'");
    }
  });
}

void control_keys(Section& keys, ControlSettings& control) {
  keys.value("enabled", control.enabled,
             "Whether the desk can be worked at all. If not, only the room file sets the gains.");
  keys.value("secret_file", control.secret_file,
             "The secret that the page and the HTTP API ask for. It is made if it is missing.")
      .by_default("desk.secret in the state folder");
  keys.section("osc", control.osc, osc_keys, "Control from consoles and show control.");
}

}  // namespace

void declare_control_keys(Section& keys, Settings& settings) {
  keys.section("control", settings.control, control_keys, "Who may work the desk.");
}

}  // namespace roomwire
