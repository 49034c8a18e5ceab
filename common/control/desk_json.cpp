#include "control/desk_json.hpp"

#include <array>
#include <nlohmann/json.hpp>

namespace roomwire {
namespace {

using Json = nlohmann::ordered_json;

Json strip_json(const StripView& strip) {
  constexpr std::array kKinds{"room", "source", "ambience"};
  constexpr std::array kSilencers{"", "master", "room", "solo", "sources"};
  const bool heard = strip.silenced_by == StripView::Silencer::kNothing;
  return {{"address", strip.address},
          {"kind", kKinds.at(static_cast<std::size_t>(strip.kind))},
          {"name", strip.name},
          {"gain_db", strip.gain_db},
          {"default_gain_db", strip.default_gain_db},
          {"mute", strip.mute},
          {"solo", strip.solo},
          {"silenced_by",
           heard ? Json() : Json(kSilencers.at(static_cast<std::size_t>(strip.silenced_by)))}};
}

}  // namespace

Json desk_json(const DeskView& desk) {
  Json groups = Json::array();
  for (const GroupView& group : desk.groups) {
    Json strips = Json::array();
    for (const StripView& strip : group.strips) strips.push_back(strip_json(strip));
    groups.push_back({{"side", group.side == StripGroup::Side::kSend ? "send" : "play"},
                      {"room", group.room},
                      {"strips", strips}});
  }
  Json buttons = Json::object();
  for (const auto& [button, status, done] : desk.buttons) {
    buttons[std::string(name_of(button))] = {
        {"on", status.on},
        {"status", status.line},
        {"failed", status.failed},
        {"progress", status.progress ? Json(*status.progress) : Json()},
        {"done", done}};
  }
  return {{"revision", desk.revision},
          {"master_mute", desk.master_mute},
          {"groups", groups},
          {"buttons", buttons},
          {"learned", desk.learned},
          {"guide_closed", desk.guide_closed},
          {"guide_passed", desk.guide_passed},
          {"run", desk.run}};
}

std::string json_line(const Json& json) {
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace roomwire
