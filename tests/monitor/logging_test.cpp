#include "monitor/logging.hpp"

#include <doctest/doctest.h>
#include <spdlog/spdlog.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "files/input_error.hpp"
#include "monitor/watcher.hpp"
#include "tests/monitor/snapshots.hpp"
#include "tests/support/scratch_folder.hpp"

namespace roomwire {
namespace {

std::vector<std::string> logged(LogSettings settings, const std::function<void()>& work) {
  const test::ScratchFolder folder;
  settings.file = folder / "logs/node.log";
  {
    const Logging logging(settings);
    work();
  }
  std::istringstream text(test::contents(settings.file));
  std::vector<std::string> lines;
  for (std::string line; std::getline(text, line);) lines.push_back(line);
  return lines;
}

TEST_CASE("the level can change while the log runs") {
  const auto lines = logged({.level = LogLevel::kWarning}, [] {
    spdlog::info("unseen");
    set_log_level(LogLevel::kDebug);
    spdlog::debug("seen");
  });
  REQUIRE(lines.size() == 1);
  CHECK(lines[0].ends_with(" debug   seen"));
}

TEST_CASE("a name cannot forge a line of the log, in either format") {
  const auto work = [] { spdlog::warn("{}", "a\n\"b\" %v\x1b[2J\xff"); };
  const auto text = logged({}, work);
  REQUIRE(text.size() == 1);
  CHECK(text[0].ends_with("a\\x0a\"b\" %v\\x1b[2J\xff"));

  const auto json = logged({.format = LogFormat::kJson}, work);
  REQUIRE(json.size() == 1);
  const auto entry = nlohmann::json::parse(json[0]);
  CHECK(entry["level"] == "warning");
  CHECK(entry["message"] == "a\n\"b\" %v\x1b[2J\ufffd");
}

TEST_CASE("a flood of like messages is cut short and counted") {
  const auto lines = logged({}, [] {
    for (int i = 1; i <= 500; ++i) spdlog::warn("packet {} is late", i);
    spdlog::warn("something else");
  });
  REQUIRE(lines.size() == 12);
  CHECK(lines[10].ends_with("something else"));
  CHECK(lines[11].ends_with("packet 500 is late (and 489 like it were left out)"));
}

TEST_CASE("the log file rotates, and one that cannot be written is refused") {
  const test::ScratchFolder folder;
  {
    const Logging logging({.file = folder / "node.log", .max_file_mb = 0.001, .old_files = 1});
    for (const char letter : std::string("abcdefgh")) spdlog::info("{}", std::string(300, letter));
  }
  CHECK(test::contents(folder / "node.log").ends_with("hhh\n"));
  CHECK(test::contents(folder / "node.1.log").ends_with("fff\n"));
  CHECK_FALSE(std::filesystem::exists(folder / "node.2.log"));
  CHECK_THROWS_AS(Logging({.file = folder.path()}), InputError);
}

TEST_CASE("a warning is logged when it comes and when it goes, and history is a minute long") {
  Status last;
  const auto lines = logged({}, [&] {
    Watcher watcher({}, {.status_interval_s = 45});
    for (int tenth = 0; tenth < 800; ++tenth) {
      Snapshot snapshot = test::healthy(NodeKind::kDecoder);
      test::receiver(snapshot).jitter_ms = tenth;
      const bool flickering = tenth >= 100 && tenth < 200 && tenth % 5 == 0;
      snapshot.limiter_db = flickering ? 3 : 0;
      last = watcher.observe(snapshot, tenth / 10.0);
    }
  });
  REQUIRE(lines.size() == 4);
  CHECK(lines[0].ends_with("loudspeaker, latency 7.5 ms = capture 2.5 + codec 5.0"));
  CHECK(lines[1].find("warning the limiter is taking off 3 dB. Lower") != std::string::npos);
  CHECK(lines[2].ends_with("cleared: the limiter is taking off 3 dB"));
  CHECK(lines[3].find("hall: playing") != std::string::npos);
  REQUIRE(last.history[0].size() == 60);
  CHECK(last.history[0].front().jitter_ms == 200);
  CHECK(last.history[0].back().jitter_ms == 790);
}

}  // namespace
}  // namespace roomwire
