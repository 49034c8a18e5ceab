#include "control/desk_file.hpp"

#include <spdlog/spdlog.h>

#include <fstream>
#include <nlohmann/json.hpp>

#include "files/atomic_file.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

using StoredJson = nlohmann::json;

constexpr std::size_t kLargestFile = 4 << 20;

Mixer::Moves moves_from(const StoredJson& json) {
  Mixer::Moves moves{.solo = json.at("solo"),
                     .from = {json.at("default_gain_db"), json.at("default_mute")}};
  if (json.contains("gain_db")) moves.gain_db = json["gain_db"].get<double>();
  if (json.contains("mute")) moves.mute = json["mute"].get<bool>();
  if (const double gain_db = moves.gain_db.value_or(0);
      !(gain_db >= kFaderOffDb && gain_db <= kFaderTopDb)) {
    throw std::runtime_error("a gain is out of range");
  }
  return moves;
}

DeskMemory memory_from(const StoredJson& json) {
  DeskMemory memory{.mixer = {.master_mute = json.at("master_mute")},
                    .frozen = json.at("frozen"),
                    .done = json.at("done"),
                    .guide_closed = json.at("guide_closed")};
  for (const auto& [address, strip] : json.at("strips").items()) {
    memory.mixer.strips[address] = moves_from(strip);
  }
  return memory;
}

/// An empty file, which even a full disk takes.
std::filesystem::path mute_mark_of(std::filesystem::path file) {
  return file += ".muted";
}

DeskMemory read_stored(const std::filesystem::path& file) {
  std::error_code error;
  if (!std::filesystem::exists(file, error)) return {};
  try {
    return memory_from(StoredJson::parse(read_bytes(file, kLargestFile)));
  } catch (const std::exception& problem) {
    const std::string aside = file.string() + ".damaged";
    std::filesystem::rename(file, aside, error);
    spdlog::warn("the desk's settings in {} cannot be read, so the room file's apply{}",
                 file.string(), error ? "" : "; the file is kept as " + aside);
    spdlog::debug("{}", problem.what());
    return {};
  }
}

}  // namespace

DeskMemory read_desk_file(const std::filesystem::path& file) {
  DeskMemory memory = read_stored(file);
  std::error_code unreadable;
  memory.mixer.master_mute |= !file.empty() && exists(mute_mark_of(file), unreadable);
  return memory;
}

void write_desk_file(const std::filesystem::path& file, const DeskMemory& memory) {
  StoredJson strips = StoredJson::object();
  for (const auto& [address, moves] : memory.mixer.strips) {
    StoredJson& strip = strips[address] = {{"solo", moves.solo},
                                           {"default_gain_db", moves.from.gain_db},
                                           {"default_mute", moves.from.mute}};
    if (moves.gain_db) strip["gain_db"] = *moves.gain_db;
    if (moves.mute) strip["mute"] = *moves.mute;
  }
  const StoredJson json{{"master_mute", memory.mixer.master_mute},
                        {"strips", strips},
                        {"frozen", memory.frozen},
                        {"done", memory.done},
                        {"guide_closed", memory.guide_closed}};
  std::error_code ignored;
  if (!memory.mixer.master_mute) remove(mute_mark_of(file), ignored);
  try {
    write_file(file, json.dump(2) + "\n");
  } catch (const std::exception&) {
    if (memory.mixer.master_mute) std::ofstream(mute_mark_of(file)).close();
    throw;
  }
  remove(mute_mark_of(file), ignored);
}

}  // namespace roomwire
