#include "audio/device_process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <system_error>
#include <thread>

#include "audio/catalogue.hpp"
#include "audio/device_host.hpp"

namespace roomwire {
namespace {

using namespace std::chrono_literals;

constexpr auto kGlance = 5ms;
constexpr auto kLongestOpening = 20s;
/// A program that is started under this name is a device process.
constexpr const char* kProcessName = "roomwire-device";
constexpr int kExchangeDescriptor = 3;

/// Without that call, a copy of the program would run all of main() again.
bool main_has_asked = false;

void require(bool succeeded) {
  if (!succeeded) throw std::system_error(errno, std::generic_category(), "cannot start audio");
}

void* map(int memory) {
  void* address = mmap(nullptr, sizeof(Exchange), PROT_READ | PROT_WRITE, MAP_SHARED, memory, 0);
  require(address != MAP_FAILED);
  return address;
}

void unmap(Exchange* exchange) {
  munmap(exchange, sizeof(Exchange));
}

struct Descriptor {
  ~Descriptor() { close(number); }
  int number;
};

}  // namespace

DeviceProcess::DeviceProcess(const std::function<void(Exchange&)>& fill,
                             const std::stop_token& cancel)
    : exchange_(nullptr, unmap) {
  if (!main_has_asked) throw std::logic_error("main() must call run_device_process_if_asked()");
  const Descriptor memory{memfd_create(kProcessName, MFD_CLOEXEC)};
  require(memory.number >= 0 && ftruncate(memory.number, sizeof(Exchange)) == 0);
  exchange_.reset(new (map(memory.number)) Exchange);
  store_text(exchange_->client, program_invocation_short_name);
  fill(*exchange_);
  spawn(memory.number);
  await_answer(cancel);
}

void DeviceProcess::spawn(int memory) {
  std::array<int, 2> ends{};
  require(pipe2(ends.data(), O_CLOEXEC) == 0);
  const Descriptor far_end{ends[0]};
  child_.lifeline = ends[1];

  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, far_end.number, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&files, memory, kExchangeDescriptor);
  posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawn_file_actions_adddup2(&files, STDOUT_FILENO, STDERR_FILENO);
  posix_spawn_file_actions_addclosefrom_np(&files, kExchangeDescriptor + 1);

  // Terminals and systemd signal every process of a program; only the parent should react.
  sigset_t ignored;
  sigemptyset(&ignored);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&ignored, signal);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &ignored);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);

  std::string name = kProcessName;
  const std::array<char*, 2> arguments{name.data(), nullptr};
  const int error =
      posix_spawn(&child_.id, "/proc/self/exe", &files, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&files);
  errno = error;
  require(error == 0);
}

void DeviceProcess::await_answer(const std::stop_token& cancel) {
  for (auto waited = 0ms; waited < kLongestOpening && !cancel.stop_requested(); waited += kGlance) {
    const bool alive = child_.alive();
    if (exchange_->outcome == Exchange::Outcome::kDone) return;
    if (exchange_->outcome == Exchange::Outcome::kRefused) throw InputError(exchange_->text.data());
    if (exchange_->outcome == Exchange::Outcome::kAbsent)
      throw DeviceAbsent(exchange_->text.data());
    if (!alive) break;
    std::this_thread::sleep_for(kGlance);
  }
  throw std::runtime_error(
      "the sound system does not answer; restart it, or plug the device in again");
}

DeviceProcess::Child::~Child() {
  close(lifeline);
  await_exit(1s);
  if (alive()) kill(id, SIGKILL);
  await_exit(1s);  // A process that is stuck inside a driver cannot even be killed.
}

bool DeviceProcess::Child::alive() {
  if (id != 0 && waitpid(id, nullptr, WNOHANG) != 0) id = 0;
  return id != 0;
}

void DeviceProcess::Child::await_exit(std::chrono::milliseconds patience) {
  for (; patience > 0ms && alive(); patience -= kGlance) std::this_thread::sleep_for(kGlance);
}

void run_device_process_if_asked(int argc, const char* const* argv) {
  main_has_asked = true;
  if (argc != 1 || std::string_view(argv[0]) != kProcessName) return;
  prctl(PR_SET_NAME, kProcessName);
  host_device(*static_cast<Exchange*>(map(kExchangeDescriptor)));
}

std::string list_devices() {
  return DeviceProcess([](Exchange& /*request*/) {}).exchange().text.data();
}

}  // namespace roomwire
