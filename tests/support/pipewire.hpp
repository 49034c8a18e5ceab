#pragma once

#include <list>
#include <optional>
#include <string>

#include "tests/support/process.hpp"

namespace roomwire::test {

/// Sets an environment variable for as long as it lives.
class Variable {
 public:
  Variable(std::string name, const std::string& value);
  ~Variable();
  Variable(const Variable&) = delete;
  Variable& operator=(const Variable&) = delete;

 private:
  std::string name_;
  std::optional<std::string> before_;
};

/// A private PipeWire with no hardware, D-Bus or session manager. While it lives, the programs that
/// this one starts use it, and run as under pw-jack. So do its device processes.
class PipeWire {
 public:
  PipeWire();

  /// An output card, whose monitor ports give back what it is played. `positions` names its
  /// channels, as in "FL FR".
  void plug(const std::string& card, const std::string& positions);
  /// Gives a card of that name silent microphones.
  void plug_inputs(const std::string& card, const std::string& positions);
  void unplug(const std::string& card);
  void force_period(std::size_t frames);
  Process& process() { return *process_; }

 private:
  ScratchFolder folder_;
  std::list<Variable> environment_;
  std::optional<Process> process_;
};

}  // namespace roomwire::test
