#include "control/remote.hpp"

#include <spdlog/spdlog.h>

#include "control/osc_control.hpp"
#include "files/cache.hpp"
#include "files/input_error.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

std::optional<DeskSecret> secret_for(const Settings& settings) {
  if (!settings.stats.enabled) return std::nullopt;
  if (!settings.control.enabled) {
    spdlog::info("the desk cannot be worked, as control.enabled is false");
    return std::nullopt;
  }
  const fs::path& chosen = settings.control.secret_file;
  const fs::path file = chosen.empty() ? state_folder() / "desk.secret" : chosen;
  try {
    if (chosen.empty() && state_folder().empty()) {
      throw InputError("there is no home folder for its secret; set control.secret_file");
    }
    const DeskSecret secret(file);
    spdlog::info("the desk unlocks with the secret in {}", file.string());
    return secret;
  } catch (const InputError& error) {
    if (!chosen.empty()) throw;
    spdlog::warn("the desk cannot be worked from the page: {}", error.what());
    return std::nullopt;
  }
}

}  // namespace

fs::path desk_file(const Settings& settings, std::string_view node) {
  if (!settings.control.enabled || state_folder().empty()) return {};
  // A decoder needs no room file, and is then known by where it listens.
  std::error_code ignored;
  const std::string room =
      settings.file.empty() ? settings.network.listen + settings.network.relay.stream
                            : fs::weakly_canonical(fs::absolute(settings.file), ignored).string();
  return state_folder() /
         fmt::format("desk-{}-{}.json", node, hash_text(Hasher().text(room).digest()));
}

Remote::Remote(Desk& desk, const Settings& settings)
    : desk_(desk), http_(desk, secret_for(settings)) {
  if (settings.control.enabled && !settings.control.osc.listen.empty()) {
    osc_ = std::make_unique<OscControl>(desk, settings.control.osc);
  }
}

Remote::~Remote() = default;

}  // namespace roomwire
