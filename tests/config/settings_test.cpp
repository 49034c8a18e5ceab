// Files, --set and flags together, on the real keys.

#include <doctest/doctest.h>

#include "config/room_arguments.hpp"
#include "files/input_error.hpp"
#include "tests/support/scratch_folder.hpp"

namespace roomwire {
namespace {

std::optional<Settings> settings_from(std::vector<std::string> words) {
  std::vector<char*> argv{words.emplace(words.begin(), "node")->data()};
  for (std::size_t i = 1; i < words.size(); ++i) argv.push_back(words[i].data());
  std::optional<Settings> settings;
  run_program("node", "", static_cast<int>(argv.size()), argv.data(), [&](Command command) {
    RoomArguments room(command);
    room.flag("--stats", "stats.listen").flag("--log-file", "log.file");
    command.run([room, &settings] { settings = room.load(); });
  });
  return settings;
}

TEST_CASE("flags override --set, which overrides the site file, which overrides the room file") {
  const test::ScratchFolder folder;
  const auto room = folder.write(
      "room.yaml", "log: {level: debug, old_files: 1, max_file_mb: 1}\nstats: {listen: 1}");
  const auto site = folder.write("site.yaml", "log: {old_files: 2, max_file_mb: 2, file: a.log}");
  const auto settings = settings_from({room, "--stats", "[::1]:4", "--set", "stats.listen=[::2]:3",
                                       "--set", "log.max_file_mb=3", "--site", site});
  REQUIRE(settings);
  CHECK(settings->log.level == LogLevel::kDebug);
  CHECK(settings->log.old_files == 2);
  CHECK(settings->log.file == folder / "a.log");
  CHECK(settings->log.max_file_mb == 3);
  CHECK(settings->stats.listen->host == "::1");
  CHECK(settings->stats.listen->port == 4);
  CHECK(settings->origins.place("log.format").text() == "--set log.max_file_mb=3");
  CHECK(settings->origins.place("log.file").text() == site.string() + ":1:37");
  CHECK(settings_from({room, "--log-file", "b: #1.log"})->log.file == "b: #1.log");
}

TEST_CASE("a fault on the command line names its flag") {
  const auto check_refused = [](const SettingsInput& input, const char* message) {
    CHECK_THROWS_WITH_AS(load_settings(input), doctest::Contains(message), InputError);
  };
  check_refused({.assignments = {"log.levl=info"}}, "--set log.levl=info: unknown key 'levl'");
  check_refused({.assignments = {"log.level"}}, "expected KEY=VALUE");
  check_refused({.flags = {{"--stats", "stats.listen", {"here:70000"}}}}, "--stats: ");
}

TEST_CASE("a room file may be in any encoding, with any line ends") {
  const test::ScratchFolder folder;
  const std::string legacy = "log:\r\n  file: Zo\xeb.log\r\n";
  std::string utf16 = "\xff\xfe";
  for (const char letter : legacy) utf16 += {letter, '\0'};
  for (const std::string& bytes : {legacy, utf16, std::string("\ufefflog:\r  file: Zoë.log")}) {
    CHECK(load_settings({folder.write("room.yaml", bytes)}).log.file == folder / "Zoë.log");
  }
}

}  // namespace
}  // namespace roomwire
