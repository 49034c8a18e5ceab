#include "tests/end-to-end/stage.hpp"

#include <doctest/doctest.h>
#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "dsp/generators.hpp"
#include "dsp/resample.hpp"
#include "files/sound_file.hpp"

namespace roomwire::test {
namespace {

nlohmann::json look_up(std::uint16_t port, const std::string& pointer) {
  const auto stats = nlohmann::json::parse(http_get(port, "/stats").body, nullptr, false);
  const nlohmann::json::json_pointer place(pointer);
  return stats.is_object() && stats.contains(place) ? stats[place] : nlohmann::json();
}

Arguments with_stats(Arguments command, std::uint16_t port) {
  command.insert(command.end(), {"--stats", loopback(port)});
  return command;
}

}  // namespace

std::string small_room(std::string_view rest, bool with_line) {
  return fmt::format(R"(microphones:
  circle: {{count: 6, radius: 1, center: [4, 3], pattern: cardioid}}
bank:
  simulate:
    size: [9, 7]
    reflection: 0.4
    max_order: 2
    {}
{})",
                     with_line ? "line: {from: [7, 2.5], to: [7, 3.5], count: 41}" : "", rest);
}

void Stage::tool(Arguments arguments) const {
  arguments.insert(arguments.begin(), "room-tool");
  const Outcome outcome = run(arguments, path());
  REQUIRE_MESSAGE(outcome.status == 0, outcome.output);
}

void Stage::perform(std::size_t sources, double seconds, const std::string& room) const {
  constexpr double kNoiseRate = 12000;
  const Signal noise = white_noise(sources, static_cast<std::size_t>(seconds * kNoiseRate), 1);
  write_sound(*this / "dry.wav", resample(noise, kNoiseRate, kRate), kRate);
  tool({"simulate", room, "dry.wav", "mics.wav"});
}

Signal Stage::sound(const std::string& name) const {
  return read_sound(*this / name).signal;
}

RunningNode::RunningNode(const Stage& stage, const Arguments& command)
    : RunningNode(stage, command, free_port()) {}

RunningNode::RunningNode(const Stage& stage, Arguments command, std::uint16_t port)
    : Process(with_stats(std::move(command), port), stage.path()), port_(port) {
  REQUIRE_MESSAGE(prints("audio started"), output());
}

double RunningNode::figure(const std::string& pointer) const {
  const nlohmann::json value = look_up(port_, pointer);
  if (value.is_boolean()) return value.get<bool>() ? 1 : 0;
  return value.is_number() ? value.get<double>() : NAN;
}

std::string RunningNode::text(const std::string& pointer) const {
  const nlohmann::json value = look_up(port_, pointer);
  return value.is_string() ? value.get<std::string>() : "";
}

bool RunningNode::reaches(std::string_view state, std::size_t stream) const {
  return eventually([&] { return text(fmt::format("/streams/{}/link/state", stream)) == state; });
}

}  // namespace roomwire::test
