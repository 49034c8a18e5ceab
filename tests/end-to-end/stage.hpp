#pragma once

#include <cmath>
#include <string>
#include <string_view>

#include "dsp/signal.hpp"
#include "tests/support/loopback.hpp"
#include "tests/support/process.hpp"

namespace roomwire::test {

constexpr double kRate = 48000;
/// Deep enough for a machine that is busy with other tests.
constexpr const char* kDeepBuffer = "network.buffer.fixed_ms=160";
constexpr std::size_t kMicrophones = 6;

/// Two sources that stand still.
constexpr std::string_view kStandingPair =
    "sources: [{name: left, position: [7, 4.1]}, {name: right, position: [6.8, 1.9]}]\n";

/// A small simulated room with six microphones, whose bank runs from [7, 2.5] to [7, 3.5] if
/// `with_line`, and else holds the sources' own places. `rest` adds the sources and other keys.
std::string small_room(std::string_view rest = kStandingPair, bool with_line = false);

/// A folder with a room.yaml, in which programs are run.
class Stage : public ScratchFolder {
 public:
  explicit Stage(const std::string& room = small_room()) { write("room.yaml", room); }

  /// Runs room-tool, which must succeed.
  void tool(Arguments arguments) const;
  /// Writes dry.wav, of seeded noise below 6 kHz, and mics.wav, of how `room` hears it.
  void perform(std::size_t sources, double seconds, const std::string& room = "room.yaml") const;
  Signal sound(const std::string& name) const;
};

/// A node with its stats on a free port. It is made once its audio runs.
class RunningNode : public Process {
 public:
  RunningNode(const Stage& stage, const Arguments& command);

  /// From /stats, by a JSON pointer such as "/streams/0/latency_ms". NaN if there is none.
  double figure(const std::string& pointer) const;
  std::string text(const std::string& pointer) const;
  /// Waits for a decoder's stream to reach a state such as "playing".
  bool reaches(std::string_view state, std::size_t stream = 0) const;
  std::uint16_t stats_port() const { return port_; }

 private:
  RunningNode(const Stage& stage, Arguments command, std::uint16_t port);

  std::uint16_t port_;
};

}  // namespace roomwire::test
