#include "config/room_arguments.hpp"

#include <algorithm>
#include <list>
#include <stdexcept>

#include "config/keys/areas.hpp"

namespace roomwire {
namespace {

const Key& key_at(const Key& section, std::string_view path) {
  const std::size_t dot = path.find('.');
  const auto key = std::ranges::find(section.keys, path.substr(0, dot), &Key::name);
  if (key == section.keys.end()) throw std::logic_error("no key is called " + std::string(path));
  return dot == std::string_view::npos ? *key : key_at(*key, path.substr(dot + 1));
}

}  // namespace

struct RoomArguments::Values {
  struct Flag {
    Override given;
    std::optional<std::string> single;
    bool raised = false;
  };

  SettingsInput input;
  std::list<Flag> flags;
};

RoomArguments::RoomArguments(Command command, Room room)
    : command_(command), values_(std::make_shared<Values>()) {
  SettingsInput& input = values_->input;
  const std::string help = "The room file: the bank, the sources and the method";
  room == Room::kRequired ? command.required("ROOM.yaml", input.room, help)
                          : command.option("ROOM.yaml", input.room, help);
  command.option("--site", input.site, "A second YAML file, whose keys override the room file's")
      .option("--set", input.assignments, "Override a key, as in --set extraction.lookahead_ms=10");
}

RoomArguments& RoomArguments::flag(const std::string& name, const std::string& path) {
  const Key& key = key_at(all_keys(), path);
  std::string help = key.help + " (" + path + ")";
  std::erase(help, '`');
  Values::Flag& flag = values_->flags.emplace_back(Values::Flag{{name, path}});
  if (key.type == Key::Type::kBoolean) {
    command_.flag(name, flag.raised, help);
  } else if (key.is_list) {
    command_.option(name, flag.given.values, help);
  } else {
    command_.option(name, flag.single, help);
  }
  return *this;
}

SettingsInput RoomArguments::input() const {
  SettingsInput input = values_->input;
  for (Values::Flag flag : values_->flags) {
    if (flag.raised) flag.given.values = {"true"};
    if (flag.single) flag.given.values = {*flag.single};
    if (!flag.given.values.empty()) input.flags.push_back(flag.given);
  }
  return input;
}

}  // namespace roomwire
