// Audible error against total bit rate: Roomwire, and plain Opus on every microphone. It fails if
// Roomwire is behind, or if more bits sound worse.
// Usage: bits PLOT.svg FOLDER...   Each folder holds a room.yaml.
// BITS_SECONDS sets the length of each performance. The default, 4, ends before any learning.

#include <fmt/core.h>

#include <array>
#include <cstdio>
#include <cstdlib>

#include "files/atomic_file.hpp"
#include "room-tool/plot/plot.hpp"
#include "room-tool/report/performance.hpp"
#include "room-tool/report/rate_trial.hpp"

namespace roomwire {
namespace {

constexpr std::array kRatesKbps{192.0, 256.0, 384.0, 512.0, 768.0, 1024.0, 2048.0};
/// Errors under this, in dB, are all as good as each other, as are those within this ratio.
constexpr double kUnheardDb = 0.3;
constexpr double kTie = 1.05;

struct Case {
  const char* name;
  double sway_cm;
  double warming;
};
constexpr std::array kCases{Case{"as measured", 0, 0}, Case{"swaying 3 cm", 3, 0}};

/// Prints a row for each case, and plots the last. Returns how many figures are at fault.
int measure(const std::filesystem::path& folder, double seconds, Plot& plot) {
  const Settings settings = load_settings({.room = folder / "room.yaml"});
  const LoadedScene room = load_scene(settings);
  const std::size_t count = room.scene.bank->shape().channels;
  const int colour = static_cast<int>(plot.series.size() / 2);
  Plot::Series ours{fmt::format("{} microphones", count), {}, Plot::Style::kLineAndMarkers, colour};
  Plot::Series plain{"", {}, Plot::Style::kDashed, colour};
  int faults = 0;
  for (const auto& [name, sway_cm, warming] : kCases) {
    const Signal microphones = perform(settings, room, {sway_cm, warming, seconds});
    ours.points.clear();
    plain.points.clear();
    fmt::print("| {} | {} |", count, name);
    for (const double kbps : kRatesKbps) {
      const RateTrial trial = try_rate(settings, room, microphones, kbps);
      const double error = trial.audible_error_db;
      const double most = std::min(trial.plain.audible_error_db,
                                   ours.points.empty() ? HUGE_VAL : ours.points.back().y);
      const bool fault = error > std::max(kTie * most, kUnheardDb);
      faults += fault ? 1 : 0;
      fmt::print(" {:.2f} ({:.2f}){} |", error, trial.plain.audible_error_db, fault ? " !" : "");
      std::fflush(stdout);
      ours.points.push_back({kbps, error});
      plain.points.push_back({kbps, trial.plain.audible_error_db});
    }
    fmt::print("\n");
  }
  plot.series.insert(plot.series.end(), {ours, plain});
  return faults;
}

}  // namespace
}  // namespace roomwire

int main(int argc, char** argv) try {
  using namespace roomwire;
  if (argc < 3) throw std::runtime_error("usage: bits PLOT.svg FOLDER...");
  const char* given = std::getenv("BITS_SECONDS");
  const double seconds = given != nullptr ? std::max(2.0, std::stod(given)) : Conditions().seconds;
  Plot plot{.title = "Swaying players: Roomwire (solid) and plain Opus (dashed)",
            .x = {.label = "Budget (kb/s)",
                  .logarithmic = true,
                  .ticks = {kRatesKbps.begin(), kRatesKbps.end()}},
            .y = {.label = "Audible error (dB)", .least = 0, .most = 4}};
  fmt::print("Audible error in dB, with that of plain Opus in brackets.\n\n| Microphones | Room |");
  for (const double kbps : kRatesKbps) fmt::print(" {:g} kb/s |", kbps);
  fmt::print("\n|---|---|---|---|---|---|---|---|---|\n");
  int faults = 0;
  for (const char* folder : std::span(argv + 2, argv + argc)) {
    faults += measure(folder, seconds, plot);
  }
  write_file(argv[1], svg(plot));
  fmt::print("\n{} figures are behind plain Opus or a lower rate.\n", faults);
  return faults > 0 ? 1 : 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
