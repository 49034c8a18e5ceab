#include <fmt/format.h>

#include "config/command_line.hpp"
#include "files/atomic_file.hpp"
#include "files/input_error.hpp"
#include "room-tool/experiments/experiments.hpp"

namespace roomwire {
namespace {

struct Experiment {
  std::string_view name;
  std::string_view caption;
  Finding (*run)(const Trial&);
};

constexpr std::array kExperiments{
    Experiment{"source-snr", "Source SNR of one source, in dB", source_snr_experiment},
    Experiment{"five-sources", "Field SNR of five sources, in dB", five_sources_experiment},
    Experiment{"walk", "Field SNR of one walker, in dB", walk_experiment},
    Experiment{"two-walkers", "Two walkers at once", two_walkers_experiment},
    Experiment{"coarse-grid", "Field SNR on coarse banks, in dB", coarse_grid_experiment}};

struct ExperimentArguments {
  std::filesystem::path folder;
  std::vector<std::string> only;
  Trial trial;
};

std::string all_names() {
  std::vector<std::string_view> names;
  for (const Experiment& experiment : kExperiments) names.push_back(experiment.name);
  return fmt::to_string(fmt::join(names, ", "));
}

std::string markdown(const Finding& finding) {
  std::string text;
  for (const auto& row : finding.table) {
    text += fmt::format("| {} |\n", fmt::join(row, " | "));
    if (&row != &finding.table.front()) continue;
    text += fmt::format("|{}\n", fmt::join(std::vector<std::string_view>(row.size(), "---|"), ""));
  }
  return text;
}

void run_experiments(const ExperimentArguments& args) {
  for (const std::string& name : args.only) {
    if (std::ranges::count(kExperiments, name, &Experiment::name) > 0) continue;
    throw InputError(fmt::format("--only is '{}'; the experiments are {}", name, all_names()));
  }
  for (const auto& [name, caption, run] : kExperiments) {
    if (!args.only.empty() && std::ranges::count(args.only, name) == 0) continue;
    fmt::print("{} ({}):\n\n", caption, name);
    std::fflush(stdout);
    const Finding finding = run(args.trial);
    const std::string table = markdown(finding);
    fmt::print("{}\n", table);
    write_file(args.folder / fmt::format("{}.md", name), table);
    if (finding.plot.series.empty()) continue;
    write_file(args.folder / fmt::format("{}.svg", name), svg(finding.plot));
  }
}

}  // namespace

void add_experiment_verb(Command tool) {
  auto args = std::make_shared<ExperimentArguments>();
  tool.verb("experiment",
            "Repeat the papers' experiments in simulated rooms, beside the default method")
      .required("FOLDER", args->folder, "Where to write the tables and plots")
      .option("--only", args->only, "Run just this one: " + all_names())
      .option("--speech", args->trial.speech_file, "A dry recording, in place of synthetic speech")
      .option("--flute", args->trial.flute_file, "A dry recording, in place of a synthetic flute")
      .flag("--quick", args->trial.quick, "Small scenes, only to see that it runs")
      .run([args] { run_experiments(*args); });
}

}  // namespace roomwire
