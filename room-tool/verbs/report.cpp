#include <fmt/core.h>

#include <cmath>
#include <memory>

#include "config/room_arguments.hpp"
#include "field/hearing/hearing.hpp"
#include "files/atomic_file.hpp"
#include "files/endings.hpp"
#include "files/input_error.hpp"
#include "room-tool/progress.hpp"
#include "room-tool/report/page.hpp"

namespace roomwire {
namespace {

struct ReportArguments {
  std::filesystem::path page;
  std::vector<double> lookaheads_ms;
  std::vector<double> rates_kbps;
  Conditions conditions;
  bool json = false;
};

std::vector<double> lookaheads_to_try(const ReportArguments& request, Method method) {
  constexpr double kLongestMs = 10000;
  for (const double ms : request.lookaheads_ms) {
    if (ms < 0 || ms > kLongestMs)
      throw InputError(fmt::format("--lookahead must be from 0 to {} ms", kLongestMs));
  }
  if (!request.lookaheads_ms.empty()) return request.lookaheads_ms;
  if (method == Method::kPseudoInverse) return {5, 20, 80, 320};
  return {2, 5, 10, 20, 40};
}

void require_within(double value, double least, double most, std::string_view flag) {
  if (!(value >= least && value <= most)) {
    throw InputError(fmt::format("{} must be from {:g} to {:g}", flag, least, most));
  }
}

SurveyPlan plan_of(const ReportArguments& request, Method method) {
  require_within(request.conditions.sway_cm, 0, 10, "--sway");
  require_within(request.conditions.warming, -20, 20, "--warming");
  require_within(request.conditions.seconds, 2, 600, "--seconds");
  for (const double kbps : request.rates_kbps) require_within(kbps, 200, 100000, "--rates");
  return {
      request.conditions, lookaheads_to_try(request, method),
      request.rates_kbps.empty() ? std::vector<double>{384, 768, 1536, 3072} : request.rates_kbps};
}

void report(const RoomArguments& room, ReportArguments request) {
  const Settings settings = room.load();
  if (request.page.empty()) request.page = settings.file.stem().string() + "-report.html";
  std::vector inputs = input_files(settings);
  inputs.push_back(room.input().site);
  refuse_overwrite(request.page, inputs);
  require_ending(request.page, "a web page", {".html", ".htm"});
  {
    const AtomicFile trial(request.page);  // Better to fail now than after the designs.
  }

  const Survey survey =
      survey_room(settings, plan_of(request, settings.extraction.method), console_progress());
  const Verdict verdict = verdict_on(survey);
  write_file(request.page, report_html(survey, verdict));
  if (request.json) return fmt::print("{}", report_json(survey, verdict));
  const RateTrial& trial = survey.performance;
  fmt::print(
      "{}\nIt sounds {}: the audible error is {:.2f} dB, where plain Opus would give {:.2f}.\n",
      verdict.answer, describe_audible_error(trial.audible_error_db), trial.audible_error_db,
      trial.plain.audible_error_db);
  fmt::print("Field SNR {:.0f} dB, latency at least {:.1f} ms, {:.0f} kb/s.\n",
             survey.field_snr_db(), survey.latency_ms(), trial.kbps);
  fmt::print("That is with {:g} cm of sway and {:g} °C of warming.\n", survey.conditions.sway_cm,
             survey.conditions.warming);
  for (const auto& [finding, remedy] : verdict.advice) fmt::print("- {} {}\n", finding, remedy);
  fmt::print("Wrote {}\n", request.page.string());
}

}  // namespace

void add_report_verb(Command tool) {
  const auto request = std::make_shared<ReportArguments>();
  Command verb = tool.verb("report", "Write a page that tells how well a room will work");
  const RoomArguments room(verb);
  verb.option("REPORT.html", request->page, "The page (ROOM-report.html in this folder)")
      .option("--lookahead", request->lookaheads_ms,
              "The look-aheads to compare, in ms, as in 2,5,10")
      .option("--rates", request->rates_kbps, "The budgets to compare, in kb/s, as in 512,1024")
      .option("--sway", request->conditions.sway_cm, "How far the players sway, in cm")
      .option("--warming", request->conditions.warming, "How much the room has warmed, in °C")
      .option("--seconds", request->conditions.seconds,
              "The length of the rehearsal; 60 shows what learning adds")
      .flag("--json", request->json, "Print the figures as JSON")
      .run([room, request] { report(room, *request); });
}

}  // namespace roomwire
