// What a running node keeps, on the disk and in memory.

#include <doctest/doctest.h>
#include <sys/mman.h>

#include <fstream>

#include "files/cache.hpp"
#include "node/memory_lock.hpp"
#include "node/state_claim.hpp"
#include "tests/end-to-end/stage.hpp"

namespace roomwire::test {
namespace {

/// Works a node's desk with curl, and returns the answer.
std::string work_desk(const RunningNode& node, const std::string& secret, const std::string& json) {
  return run({"curl", "--silent", "--noproxy", "*", "--header", "Authorization: Bearer " + secret,
              "--data", json, "http://" + loopback(node.stats_port()) + "/desk"})
      .output;
}

TEST_CASE("nodes of one room file each have their own state, in whatever order they start") {
  const ScratchFolder folder;
  const std::filesystem::path usual = folder / "state/desk.json";
  const Settings left{.network = {.listen = "127.0.0.1:9000"}};
  const Settings right{.network = {.listen = "127.0.0.1:9002"}};
  {
    const StateClaim first(usual, left);
    CHECK(first.file() == usual);
    CHECK(StateClaim(usual, right).file() == folder / "state/desk-2.json");
  }
  {
    const StateClaim first(usual, right);
    CHECK(first.file() == folder / "state/desk-2.json");
    CHECK(StateClaim(usual, left).file() == usual);
  }
  // A node whose address has changed keeps its state.
  CHECK(StateClaim(usual, {.network = {.listen = "127.0.0.1:9004"}}).file() == usual);
}

TEST_CASE(
    "a secret may hold a percent sign, and a bank is saved though the room's folder is shut") {
  const Stage stage;
  const std::string secret = "100%41-percent+private%zz";
  stage.perform(2, 1);
  const Arguments command{"encoder-node",
                          stage / "room.yaml",
                          "--to",
                          loopback(free_port()),
                          "--input",
                          "mics.wav",
                          "--loop",
                          "--set",
                          "control.secret_file=" + stage.write("secret", secret).string()};
  const RunningNode node(stage, command);
  const auto saved_as = [&](const std::filesystem::path& folder) {
    work_desk(node, secret, R"({"/save_bank": true})");
    return eventually([&] {
             return node.text("/desk/buttons/save_bank/status") == "saved as " + folder.string();
           }) &&
           std::filesystem::exists(folder / "positions.csv");
  };
  CHECK(work_desk(node, "100A-percent+private%zz", "{}").find("error") != std::string::npos);
  REQUIRE(work_desk(node, secret, R"({"/master/mute": true})").find("error") == std::string::npos);
  CHECK(saved_as(stage / "room-learned-1"));

  // Root may write anywhere, but not to a folder that has gone.
  const std::filesystem::path moved = stage.path().string() + "-moved";
  std::filesystem::rename(stage.path(), moved);
  CHECK(saved_as(state_folder() / "saved/room-learned-1"));
  std::filesystem::rename(moved, stage.path());

  const auto answers = [&](const std::string& name, const std::string& start) {
    work_desk(node, secret, "{\"/" + name + "\": true}");
    return eventually(
        [&] { return node.text("/desk/buttons/" + name + "/status").starts_with(start); });
  };
  CHECK(answers("freeze", "frozen"));
  CHECK(answers("reset_learning", "what was learned has been forgotten"));

  const RunningNode twin(stage, command);
  CHECK(twin.figure("/desk/master_mute") == 0);
}

bool is_locked(const void* memory) {
  std::ifstream maps("/proc/self/smaps");
  bool inside = false;
  for (std::string line; std::getline(maps, line);) {
    if (line.starts_with("VmFlags:") && inside) return line.find(" lo") != std::string::npos;
    if (const std::size_t dash = line.find('-'); dash < line.find(' ')) {
      const auto address = reinterpret_cast<std::uintptr_t>(memory);
      inside = std::stoull(line, nullptr, 16) <= address &&
               address < std::stoull(line.substr(dash + 1), nullptr, 16);
    }
  }
  return false;
}

TEST_CASE("memory that is allocated after the start is locked too") {
  MemoryLock lock;
  MemoryLock::Clock::time_point now;
  lock.renew(now);
  if (is_locked(&lock)) {
    const Signal later(1, 16 << 20);
    lock.renew(now + std::chrono::seconds(1));
    CHECK(is_locked(later.samples().data()));
  } else {
    MESSAGE("this user may not lock memory");
  }
  munlockall();
}

}  // namespace
}  // namespace roomwire::test
