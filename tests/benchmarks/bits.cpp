// Field SNR against total bit rate: Roomwire, and plain Opus on every microphone.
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

constexpr std::array kRatesKbps{256.0, 512.0, 1024.0, 2048.0, 4096.0};

struct Case {
  const char* name;
  double sway_cm;
  double warming;
};
constexpr std::array kCases{Case{"as measured", 0, 0}, Case{"3 °C warmer", 0, 3},
                            Case{"swaying 3 cm", 3, 0}};

/// Prints a row for each case, and plots the last. Returns Roomwire's least lead, in dB.
double measure(const std::filesystem::path& folder, double seconds, Plot& plot) {
  const Settings settings = load_settings({.room = folder / "room.yaml"});
  const LoadedScene room = load_scene(settings);
  const std::size_t count = room.scene.bank->shape().channels;
  const int colour = static_cast<int>(plot.series.size() / 2);
  Plot::Series ours{fmt::format("{} microphones", count), {}, Plot::Style::kLineAndMarkers, colour};
  Plot::Series plain{"", {}, Plot::Style::kDashed, colour};
  double least_lead = 1000;
  for (const auto& [name, sway_cm, warming] : kCases) {
    const Signal microphones = perform(settings, room, {sway_cm, warming, seconds});
    ours.points.clear();
    plain.points.clear();
    fmt::print("| {} | {} |", count, name);
    for (const double kbps : kRatesKbps) {
      const RateTrial trial = try_rate(settings, room, microphones, kbps);
      fmt::print(" {:.1f} ({:.1f}) |", trial.field_snr_db, trial.plain_opus_db);
      std::fflush(stdout);
      ours.points.push_back({kbps, trial.field_snr_db});
      plain.points.push_back({kbps, trial.plain_opus_db});
      least_lead = std::min(least_lead, trial.field_snr_db - trial.plain_opus_db);
    }
    fmt::print("\n");
  }
  plot.series.insert(plot.series.end(), {ours, plain});
  return least_lead;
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
            .y = {"Field SNR (dB)"}};
  fmt::print("Field SNR in dB, with that of plain Opus in brackets.\n\n| Microphones | Room |");
  for (const double kbps : kRatesKbps) fmt::print(" {:g} kb/s |", kbps);
  fmt::print("\n|---|---|---|---|---|---|---|\n");
  double least_lead = 1000;
  for (const char* folder : std::span(argv + 2, argv + argc)) {
    least_lead = std::min(least_lead, measure(folder, seconds, plot));
  }
  write_file(argv[1], svg(plot));
  fmt::print("\nRoomwire's least lead is {:.1f} dB.\n", least_lead);
  return least_lead < -1 ? 1 : 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
