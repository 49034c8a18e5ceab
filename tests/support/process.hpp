#pragma once

#include <sys/types.h>

#include <csignal>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tests/support/scratch_folder.hpp"
#include "tests/support/waiting.hpp"

namespace roomwire::test {

using Arguments = std::vector<std::string>;

/// A child process. It is killed when this is destroyed, or when the thread that made it dies.
class Process {
 public:
  /// The program is one of ours, such as "room-tool", or else is looked for on the PATH. It runs in
  /// `folder`, or in an empty one.
  explicit Process(Arguments command, const std::filesystem::path& folder = {});
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  pid_t id() const { return id_; }
  bool running();
  void signal(int number);
  /// The exit status; 128 plus the signal that killed it; or -1 if it is still running.
  int wait(std::chrono::milliseconds patience = kPatience);
  /// Signals, then waits.
  int stop(int number = SIGTERM);

  /// What it has written to standard output and standard error so far.
  std::string output() const;
  /// Waits until it has written `text` so many times. False if it ends or time runs out first.
  bool prints(std::string_view text, std::size_t times = 1);

 private:
  ScratchFolder scratch_;
  pid_t id_ = 0;
  std::optional<int> status_;
};

struct Outcome {
  int status = 0;
  std::string output;

  bool says(std::string_view text) const { return output.find(text) != std::string::npos; }
};

/// Runs a program to its end.
Outcome run(const Arguments& command, const std::filesystem::path& folder = {});

}  // namespace roomwire::test
