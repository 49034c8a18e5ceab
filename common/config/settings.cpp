#include "config/settings.hpp"

#include <spdlog/spdlog.h>

#include "config/keys/areas.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kLargestFile = 4 << 20;
enum Rank { kRoomFile, kSiteFile, kFirstFlag };

Node read_file(const fs::path& file, Rank rank) {
  const auto layer =
      std::make_shared<const Layer>(Layer{file.string(), file.parent_path(), rank, true});
  const Text text = read_text(file, kLargestFile);
  if (text.guessed) {
    spdlog::warn(
        "{} is not UTF-8, and is read as Windows-1252; if names or paths look wrong, save it as "
        "UTF-8",
        file.string());
  }
  Node document = parse_yaml(text.utf8, layer);
  if (document.kind == Node::Kind::kNothing) document.kind = Node::Kind::kMap;
  if (document.kind != Node::Kind::kMap) {
    document.place.fail("expected settings as 'key: value' lines; 'room-tool init' writes some");
  }
  return document;
}

Place flag_place(const std::string& flag, int rank) {
  return {std::make_shared<const Layer>(Layer{flag, {}, rank})};
}

Node scalar(const std::string& text, const Place& place) {
  return {.kind = Node::Kind::kScalar, .place = place, .text = text};
}

Node read_assignment(const std::string& assignment, int rank) {
  const Place place = flag_place("--set " + assignment, rank);
  const std::size_t equals = assignment.find('=');
  if (equals == std::string::npos) {
    place.fail("expected KEY=VALUE, as in --set extraction.lookahead_ms=10");
  }
  const std::string value = assignment.substr(equals + 1);
  // An IPv6 address with a port begins like a list, but is not one.
  const bool address = value.starts_with('[') && value.find("]:") == value.find(']');
  return nested(assignment.substr(0, equals),
                address ? scalar(value, place) : parse_yaml(value, place.layer), place);
}

Node read_flag(const Override& flag, int rank) {
  const Place place = flag_place(flag.flag, rank);
  Node list{.kind = Node::Kind::kList, .place = place};
  for (const std::string& value : flag.values) {
    list.items.push_back(scalar(value, place));
  }
  return nested(flag.path, list.items.size() == 1 ? list.items.front() : list, place);
}

}  // namespace

const Key& all_keys() {
  static const Key tree = [] {
    Settings defaults;
    return Section::describe([&](Section& keys) { declare_all_keys(keys, defaults); });
  }();
  return tree;
}

Settings load_settings(const SettingsInput& input) {
  Node document{.kind = Node::Kind::kMap};
  if (!input.room.empty()) document = read_file(input.room, kRoomFile);
  if (!input.site.empty()) overlay(document, read_file(input.site, kSiteFile));
  int rank = kFirstFlag;
  for (const std::string& assignment : input.assignments) {
    overlay(document, read_assignment(assignment, rank++));
  }
  for (const Override& flag : input.flags) overlay(document, read_flag(flag, rank));

  Settings settings;
  settings.file = input.room;
  settings.origins =
      Section::load(document, [&](Section& keys) { declare_all_keys(keys, settings); }, all_keys());
  return settings;
}

}  // namespace roomwire
