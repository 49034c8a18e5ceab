#include "tests/support/process.hpp"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <stdexcept>

namespace roomwire::test {
namespace {

std::size_t occurrences(std::string_view text, std::string_view part) {
  std::size_t count = 0;
  for (auto at = text.find(part); at != std::string_view::npos; at = text.find(part, at + 1))
    ++count;
  return count;
}

}  // namespace

Process::Process(Arguments command, const std::filesystem::path& folder) {
  const auto ours = std::filesystem::path(ROOMWIRE_BIN_DIR) / command.at(0);
  if (std::filesystem::exists(ours)) command[0] = ours;
  std::vector<char*> words;
  for (std::string& word : command) words.push_back(word.data());
  words.push_back(nullptr);
  const auto log = scratch_.write(".output", "");
  const auto home = folder.empty() ? scratch_.path() : folder;

  id_ = fork();
  if (id_ < 0) throw std::runtime_error("cannot start " + command[0]);
  if (id_ > 0) return;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
  dup2(open(log.c_str(), O_WRONLY | O_APPEND), STDOUT_FILENO);
  dup2(STDOUT_FILENO, STDERR_FILENO);
  closefrom(STDERR_FILENO + 1);
  if (chdir(home.c_str()) == 0) execvp(words[0], words.data());
  _exit(127);
}

Process::~Process() {
  stop(SIGKILL);
}

bool Process::running() {
  if (int status = 0; !status_ && waitpid(id_, &status, WNOHANG) == id_) {
    status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  return !status_;
}

void Process::signal(int number) {
  if (running()) kill(id_, number);
}

int Process::wait(std::chrono::milliseconds patience) {
  eventually([this] { return !running(); }, patience);
  return status_.value_or(-1);
}

int Process::stop(int number) {
  signal(number);
  return wait();
}

std::string Process::output() const {
  return contents(scratch_ / ".output");
}

bool Process::prints(std::string_view text, std::size_t times) {
  const auto printed = [&] { return occurrences(output(), text) >= times; };
  eventually([&] { return printed() || !running(); });
  return printed();
}

Outcome run(const Arguments& command, const std::filesystem::path& folder) {
  Process process(command, folder);
  const int status = process.wait(4 * kPatience);
  return {status, process.output()};
}

}  // namespace roomwire::test
