#include <fmt/core.h>

#include <memory>
#include <nlohmann/json.hpp>

#include "config/room_arguments.hpp"
#include "files/atomic_file.hpp"
#include "files/endings.hpp"
#include "room-tool/localization/study.hpp"
#include "room-tool/option_range.hpp"

namespace roomwire {
namespace {

using Json = nlohmann::ordered_json;
using Trials = std::vector<LocalizationStudy::Trial>;

constexpr const char* kScope =
    "The model covers only the frontal horizontal plane, and only the direct sound.";

struct LocalizeArguments {
  std::optional<std::size_t> ring;
  double radius = 2;
  double distance = 3;
  std::optional<double> azimuth;
  double span = 20;
  std::vector<std::string> listeners;
  double alpha = LocalizationModel{}.alpha;
  std::optional<double> max_error;
  std::filesystem::path plot;
  bool json = false;
};

Vec3 parse_seat(const std::string& text) {
  Vec3 seat;
  int used = 0;
  if (std::sscanf(text.c_str(), "%lf ,%lf %n", &seat.x, &seat.y, &used) != 2 ||
      used != std::ssize(text)) {
    throw InputError("--listener takes two numbers in metres, as in --listener=0,0.5");
  }
  return place_option("--listener", {seat.x, seat.y});
}

LocalizationStudy study_of(const LocalizeArguments& arguments, const Settings& settings) {
  require_range("--radius", arguments.radius, 0.1, 100);
  require_range("--distance", arguments.distance, 0.1, 1000);
  require_range("--azimuth, which the model covers only in front,", arguments.azimuth.value_or(0),
                -90, 90);
  require_range("--span", arguments.span, 1, 90);
  require_range("--alpha", arguments.alpha, 0, 1e6);
  require_range("--max-error", arguments.max_error.value_or(1), 0.01, 180);
  LocalizationStudy study{.model = {.alpha = arguments.alpha}, .distance = arguments.distance};
  if (!settings.file.empty() || settings.origins.given("speed_of_sound"))
    study.model.speed_of_sound = settings.speed_of_sound;
  for (const std::string& listener : arguments.listeners)
    study.seats.push_back(parse_seat(listener));
  if (arguments.azimuth) {
    study.azimuths = {*arguments.azimuth};
  } else {
    const auto span = static_cast<int>(arguments.span);
    for (int azimuth = -span; azimuth <= span; ++azimuth) study.azimuths.push_back(azimuth);
  }
  return study;
}

/// The paper's four, at a quarter of the way to the loudspeakers; the middle for one direction.
std::vector<Vec3> usual_seats(const LocalizeArguments& arguments,
                              const std::vector<ArrayPath>& array) {
  if (arguments.azimuth) return {Vec3{}};
  double reach = 0;
  for (const ArrayPath& path : array) reach = std::max(reach, length(path.loudspeaker));
  const double step = std::round(250 * (array.empty() ? arguments.radius : reach)) / 1000;
  return {{0, 0}, {step, 0}, {-step, 0}, {0, step}};
}

void require_ring_geometry(const LocalizationStudy& study, double radius) {
  for (const Vec3 seat : study.seats) {
    if (length(seat) >= radius)
      throw InputError(fmt::format(
          "the seat {} is not inside the ring; check --listener and --radius", place_text(seat)));
    for (const double azimuth : study.azimuths) {
      if (length(seat + study.distance * direction(azimuth)) > radius + 1e-6) continue;
      throw InputError(
          fmt::format("from the seat {}, the source is inside the ring, where no microphone hears "
                      "it; raise --distance",
                      place_text(seat)));
    }
  }
}

template <typename T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

Json json_of(const LocalizationStudy::Trial& trial) {
  return {{"predicted_deg", or_null(trial.predicted)},
          {"error_deg", trial.predicted ? Json(*trial.predicted - trial.azimuth) : Json()},
          {"azimuth_deg", trial.azimuth},
          {"listener_m", {trial.seat.x, trial.seat.y}}};
}

void print_json(const Trials& trials, const LocalizeArguments& arguments,
                std::optional<std::size_t> fewest) {
  Json result = trials.size() == 1 ? json_of(trials[0]) : Json::object();
  if (trials.size() > 1) {
    result["worst_error_deg"] = or_null(worst_error(trials));
    for (const auto& trial : trials) result["sweep"].push_back(json_of(trial));
  }
  if (arguments.max_error) result["fewest_loudspeakers"] = or_null(fewest);
  result["alpha"] = arguments.alpha;
  result["scope"] = kScope;
  fmt::print("{}\n", result.dump());
}

void print_table(const LocalizationStudy& study, const Trials& trials) {
  fmt::print("Heard direction, in degrees to the left\n{:>8}", "Source");
  for (const Vec3 seat : study.seats)
    fmt::print("{:>16}", fmt::format("seat {:g},{:g}", seat.x, seat.y));
  for (std::size_t row = 0; row < study.azimuths.size(); ++row) {
    if (study.azimuths.size() > 11 && std::fmod(study.azimuths[row], 5) != 0) continue;
    fmt::print("\n{:>8g}", study.azimuths[row]);
    for (std::size_t seat = 0; seat < study.seats.size(); ++seat) {
      const auto& predicted = trials[seat * study.azimuths.size() + row].predicted;
      fmt::print("{:>16}", predicted ? fmt::format("{:.1f}", std::round(10 * *predicted) / 10 + 0.0)
                                     : "unheard");
    }
  }
  const auto worst = worst_error(trials);
  fmt::print("\n{}\n", worst ? fmt::format("Worst error: {:.1f} degrees", *worst)
                             : "Some sources reach no microphone.");
}

void print_text(const LocalizationStudy& study, const Trials& trials,
                const LocalizeArguments& arguments, std::optional<std::size_t> fewest) {
  print_table(study, trials);
  if (arguments.max_error) {
    fmt::print("Fewest loudspeakers on a {:g} m ring for errors within {:g} degrees: {}\n",
               arguments.radius, *arguments.max_error,
               fewest ? std::to_string(*fewest)
                      : fmt::format("more than {}", LocalizationStudy::kLargestRing));
  }
  fmt::print("{}\n", kScope);
}

void localize(const LocalizeArguments& arguments, const Settings& settings) {
  const bool has_room = !settings.file.empty();
  if (has_room ? arguments.ring.has_value() : !arguments.ring && !arguments.max_error) {
    throw InputError(
        "give either a room file or --ring COUNT; or ask with --max-error DEGREES how many a ring "
        "needs");
  }
  require_range("--ring", static_cast<double>(arguments.ring.value_or(1)), 1, 10000);
  require_ending(arguments.plot, "an SVG picture", {".svg"});
  LocalizationStudy study = study_of(arguments, settings);
  std::vector<ArrayPath> array = has_room
                                     ? array_of(settings, arguments.radius)
                                     : ring_array(arguments.ring.value_or(0), arguments.radius);
  if (study.seats.empty()) study.seats = usual_seats(arguments, array);
  if (!has_room || arguments.max_error) require_ring_geometry(study, arguments.radius);
  std::optional<std::size_t> fewest;
  if (arguments.max_error)
    fewest = study.fewest_loudspeakers(arguments.radius, *arguments.max_error);
  if (array.empty())
    array = ring_array(fewest.value_or(LocalizationStudy::kLargestRing), arguments.radius);
  const Trials trials = study.run(array);
  if (!arguments.plot.empty()) {
    refuse_overwrite(arguments.plot, {settings.file});
    const std::string name =
        has_room ? settings.file.filename().string() : fmt::format("a ring of {}", array.size());
    write_file(arguments.plot, study.plot(trials, "Predicted direction for " + name));
  }
  arguments.json ? print_json(trials, arguments, fewest)
                 : print_text(study, trials, arguments, fewest);
}

}  // namespace

void add_localize_verb(Command tool) {
  Command verb = tool.verb(
      "localize", "Predict the direction that listeners hear, in the frontal horizontal plane");
  const RoomArguments room(verb, RoomArguments::Room::kOptional);
  const auto arguments = std::make_shared<LocalizeArguments>();
  verb.option("--ring", arguments->ring,
              "In place of a room file: this many shotgun microphones and loudspeakers, one at 0 "
              "degrees")
      .option("--radius", arguments->radius,
              "Of the ring, or of a room file's ring, stereo or 5.1 layout, in metres")
      .option("--distance", arguments->distance, "From the listener to the source, in metres")
      .option("--azimuth", arguments->azimuth,
              "Of the source from the listener, in degrees to the left; without it, a sweep")
      .option("--span", arguments->span, "The sweep reaches this many degrees to each side")
      .option("--listener", arguments->listeners,
              "A seat X,Y in metres from the middle; may be repeated")
      .option("--alpha", arguments->alpha,
              "The strength of the precedence effect, per second; 0 is the conventional model")
      .option("--max-error", arguments->max_error,
              "Find the fewest loudspeakers on a ring that keep the error within this many degrees")
      .option("--plot", arguments->plot, "Write a chart to this SVG file")
      .flag("--json", arguments->json, "Print JSON")
      .run([room, arguments] { localize(*arguments, room.load()); });
}

}  // namespace roomwire
