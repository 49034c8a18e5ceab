#pragma once

#include <functional>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace roomwire {

/// A program's or a verb's arguments. It keeps CLI11's large header in one file.
class Command {
 public:
  explicit Command(CLI::App& app) : app_(&app) {}

  /// A name without dashes is a positional argument. Value is std::string, std::filesystem::path,
  /// double, std::size_t, a std::optional of one of these, or a std::vector of strings, paths or
  /// numbers (which may be repeated; numbers may be separated by commas).
  template <typename Value>
  Command& option(const std::string& name, Value& value, const std::string& help);
  template <typename Value>
  Command& required(const std::string& name, Value& value, const std::string& help);
  Command& flag(const std::string& name, bool& value, const std::string& help);
  Command verb(const std::string& name, const std::string& help);
  /// What to do once the arguments are read.
  void run(std::function<void()> action);

 private:
  CLI::App* app_;
};

/// Reads the arguments that `define` declares, runs the action, prints any error, and returns the
/// exit status: 0 done, 1 failed while running, 2 bad arguments or configuration.
int run_program(const std::string& name, const std::string& description, int argc, char** argv,
                const std::function<void(Command)>& define);

}  // namespace roomwire
