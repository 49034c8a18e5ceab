#pragma once

#include <filesystem>
#include <memory>

#include "config/settings.hpp"
#include "control/http_api.hpp"

namespace roomwire {

class OscControl;

/// Where the desk of a node of this kind ("encoder") and room file is kept. Empty if control is
/// off, or there is no state folder.
std::filesystem::path desk_file(const Settings& settings, std::string_view node);

/// The ways in to a running node's desk: the HTTP API, which the Monitor serves, and OSC.
class Remote {
 public:
  /// Throws InputError if the OSC port, or a secret file that the user named, cannot be used.
  Remote(Desk& desk, const Settings& settings);
  ~Remote();

  const Desk& desk() const { return desk_; }
  HttpApi& http() { return http_; }

 private:
  Desk& desk_;
  HttpApi http_;
  std::unique_ptr<OscControl> osc_;
};

}  // namespace roomwire
