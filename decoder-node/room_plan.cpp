#include "decoder-node/room_plan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dsp/signal.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

/// "concert-oslo.wav" for "concert.wav".
std::filesystem::path with_name(std::filesystem::path file, const std::string& name) {
  if (file.empty()) return file;
  return file.replace_filename(fmt::format("{}-{}{}", file.stem().string(),
                                           replaced(name, "/", "-"), file.extension().string()));
}

RoomPlan plan_far_room(const Settings& site, const FarRoomSettings& far) {
  Settings settings = load_settings({.room = far.room});
  settings.sample_rate = site.sample_rate;
  settings.ambience = site.ambience;
  settings.loudspeakers = site.loudspeakers;
  settings.network = site.network;
  settings.network.listen = far.listen;
  settings.network.relay = far.relay;
  settings.security = site.security;
  if (!far.key_file.empty()) settings.security.key_file = far.key_file;
  settings.recording.file = with_name(site.recording.file, far.name);
  return {far.name, settings, {far.gain_db, far.mute}, far.from};
}

}  // namespace

std::vector<RoomPlan> plan_rooms(const Settings& site) {
  std::vector<RoomPlan> plans;
  if (site.far_rooms.empty() || !site.network.listen.empty())
    plans.push_back({site.file.empty() ? "far room" : site.file.stem(), site});
  for (std::size_t index = 0; index < site.far_rooms.size(); ++index) {
    const std::string key = fmt::format("far_rooms.{}", index + 1);
    RoomPlan plan = plan_far_room(site, site.far_rooms[index]);
    if (std::ranges::find(plans, plan.name, &RoomPlan::name) != plans.end()) {
      site.origins.fail(key, fmt::format("two rooms are called {}; give one another 'name'",
                                         in_quotes(plan.name)));
    }
    plans.push_back(std::move(plan));
  }
  return plans;
}

}  // namespace roomwire
