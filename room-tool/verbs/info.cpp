#include <fmt/core.h>

#include <memory>
#include <nlohmann/json.hpp>

#include "config/command_line.hpp"
#include "files/cache.hpp"
#include "files/input_error.hpp"
#include "files/resources.hpp"
#include "room-tool/bank_argument.hpp"
#include "room-tool/progress.hpp"
#include "room/position_index.hpp"

namespace roomwire {
namespace {

using Json = nlohmann::ordered_json;

struct InfoArguments {
  std::filesystem::path bank;
  bool json = false;
  bool list = false;
};

double bytes_of(const Bank::Shape& shape) {
  return static_cast<double>(shape.positions.size()) * sample_bytes(shape.channels, shape.taps);
}

Json json_of(const std::vector<Vec3>& places) {
  Json list = Json::array();
  for (const Vec3 place : places) list.push_back({place.x, place.y, place.z});
  return list;
}

void print_json(const Bank::Shape& shape, const std::optional<std::string>& fingerprint,
                bool list) {
  const auto [least, most] = bounds_of(shape.positions);
  const bool whole_rate = shape.sample_rate == std::round(shape.sample_rate);
  Json info{
      {"positions", shape.positions.size()},
      {"channels", shape.channels},
      {"taps", shape.taps},
      {"sample_rate", whole_rate ? Json(std::lround(shape.sample_rate)) : Json(shape.sample_rate)},
      {"seconds", static_cast<double>(shape.taps) / shape.sample_rate},
      {"bytes", std::llround(bytes_of(shape))},
      {"bounds_m", json_of({least, most})},
      {"spacing_m", PositionIndex(shape.positions).spacing()},
      {"microphones_known", !shape.microphones.empty()},
      {"fingerprint", fingerprint ? Json(*fingerprint) : Json()}};
  if (list) {
    info["source_places"] = json_of(shape.positions);
    info["microphone_places"] = json_of(shape.microphones);
  }
  fmt::print("{}\n", info.dump());
}

std::string extent_text(const std::vector<Vec3>& places) {
  if (places.empty()) return "places not given";
  if (places.size() == 1) return "at " + place_text(places[0]);
  const auto [least, most] = bounds_of(places);
  return fmt::format("from {} to {}, about {:.3g} m apart", place_text(least), place_text(most),
                     PositionIndex(places).spacing());
}

void print_places(std::string_view what, const std::vector<Vec3>& places) {
  for (std::size_t index = 0; index < places.size(); ++index)
    fmt::print("{} {}: {}\n", what, index + 1, place_text(places[index]));
}

void print_text(const Bank::Shape& shape, const std::optional<std::string>& fingerprint,
                bool list) {
  fmt::print("Positions    {}, {}\n", shape.positions.size(), extent_text(shape.positions));
  fmt::print("Microphones  {}, {}\n", shape.channels, extent_text(shape.microphones));
  fmt::print("Responses    {} taps at {} Hz ({:.3g} s), {} in all\n", shape.taps, shape.sample_rate,
             static_cast<double>(shape.taps) / shape.sample_rate, size_text(bytes_of(shape)));
  if (fingerprint) fmt::print("Fingerprint  {}\n", *fingerprint);
  if (!list) return;
  print_places("Position", shape.positions);
  print_places("Microphone", shape.microphones);
}

void info(const InfoArguments& arguments) {
  const Progress progress = console_progress();
  const auto bank = open_bank(stored_bank_spec(arguments.bank));
  const auto print = arguments.json ? print_json : print_text;
  try {
    print(bank->shape(), hash_text(bank->fingerprint(progress)), arguments.list);
  } catch (const InputError&) {
    // What a file holds is worth knowing, even if it cannot serve as a bank.
    print(bank->shape(), std::nullopt, arguments.list);
    std::fflush(stdout);
    throw;
  }
}

}  // namespace

void add_info_verb(Command tool) {
  const auto arguments = std::make_shared<InfoArguments>();
  tool.verb("info", "Describe a bank, check every response, and print its fingerprint")
      .required("BANK", arguments->bank, kBankHelp)
      .flag("--list", arguments->list, "List every position and microphone")
      .flag("--json", arguments->json, "Print JSON")
      .run([arguments] { info(*arguments); });
}

}  // namespace roomwire
