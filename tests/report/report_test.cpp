// room-tool init and room-tool report.

#include <doctest/doctest.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "config/scene_loader.hpp"
#include "dsp/generators.hpp"
#include "field/extract/offline.hpp"
#include "files/sound_file.hpp"
#include "room-tool/report/accuracy.hpp"
#include "room-tool/report/acoustics.hpp"
#include "room-tool/report/performance.hpp"
#include "room-tool/report/programme.hpp"
#include "tests/support/process.hpp"

namespace roomwire {
namespace {

constexpr const char* kRoom = R"(
sample_rate: 16000
microphones: {circle: {count: 8, radius: 1, center: [3, 2.7]}}
bank: {simulate: {size: [7, 6], reflection: 0.7, max_order: 4}}
sources: [{name: "<script>", position: [5.5, 3]}, {name: b, position: [4, 5]}]
)";

/// A click, then a tail of the same energy that falls 60 dB in `rt60_s`, in noise and on an offset.
Signal measured_response(double rt60_s, float noise_peak) {
  constexpr std::size_t kStart = 700;
  Signal response = white_noise(6, 48000, 1);
  silence(response.slice(0, kStart));
  for (std::size_t channel = 0; channel < response.channels(); ++channel) {
    for (double tap = 0; float& sample : response[channel].subspan(kStart)) {
      sample *= static_cast<float>(0.01 * gain_from_decibels(-60 * tap++ / 48000 / rt60_s));
    }
    response[channel][kStart - 200] = static_cast<float>(std::sqrt(energy(response[channel])));
  }
  silence(response.view().channel_range(4, 1));
  add(white_noise(6, 48000, 2, noise_peak), response);
  for (float& sample : response.samples()) sample += noise_peak;
  return response;
}

TEST_CASE("reverberation time and the direct ratio are recovered from a noisy measurement") {
  for (const double rt60_s : {0.2, 0.7}) {
    for (const float noise : {0.F, 3e-5F}) {
      const Acoustics found = analyse_acoustics(measured_response(rt60_s, noise), 48000);
      CHECK(std::abs(found.rt60_s.value_or(0) / rt60_s - 1) < 0.05);
      CHECK(std::abs(found.direct_to_reverberant_db) < 0.3);
      CHECK(found.weak_microphones == std::vector<std::size_t>{5});
    }
  }
  Signal anechoic(2, 480);
  anechoic[0][10] = anechoic[1][20] = 1;
  CHECK_FALSE(analyse_acoustics(anechoic, 48000).rt60_s);
}

TEST_CASE("the predictions from clicks hold for lasting sound") {
  const test::ScratchFolder folder;
  const Settings settings = load_settings({folder.write("room.yaml", kRoom)});
  const LoadedScene room = load_scene(settings);
  const Scene& scene = room.scene;
  TrackTrajectory still = room.trajectory();
  const auto carried = [&](ConstView microphones) {
    return extract(scene, settings.extraction, still, microphones);
  };
  const Accuracy predicted = measure_accuracy(scene, settings.extraction, 5);

  Signal dry = shaped_like_programme(white_noise(2, 64000, 3), 16000);
  const Signal microphones = render(scene, still, dry);
  const double snr = snr_db(microphones, render(scene, still, carried(microphones)));
  CHECK(std::abs(predicted.field_snr_db - snr) < 1);

  const Signal noise = white_noise(8, 64000, 4);
  const double gain = decibels(energy(render(scene, still, carried(noise))) / energy(noise));
  CHECK(std::abs(predicted.noise_gain_db - gain) < 1);

  silence(dry.view().channel_range(1, 1));
  const Signal alone = carried(render(scene, still, dry));
  const auto heard = [&](std::size_t i) {
    return energy(alone[i]) * energy(response_at(*scene.bank, scene.sources[i].position));
  };
  CHECK(std::abs(predicted.crosstalk_db[0][1] - decibels(heard(1) / heard(0))) < 1);
}

TEST_CASE("sway and warming spoil a measured bank about as much as the image model says") {
  const test::ScratchFolder folder;
  const Settings simulated = load_settings({folder.write("room.yaml", kRoom)});
  const LoadedScene room = load_scene(simulated);
  TrackTrajectory still = room.trajectory();
  const auto fit_db = [&](const Settings& settings, const Conditions& conditions) {
    const Signal microphones = perform(settings, room, conditions);
    const Signal sources = extract(room.scene, settings.extraction, still, microphones);
    return snr_db(microphones.slice(0, 40000), render(room.scene, still, sources).slice(0, 40000));
  };
  const double exact = fit_db(simulated, {0, 0, 3});
  const double swaying = fit_db(simulated, {2, 0, 3});
  CHECK(swaying < exact - 6);
  CHECK(fit_db(simulated, {0, 3, 3}) < exact - 6);
  Settings measured = simulated;
  measured.bank.simulate.reset();
  CHECK(std::abs(fit_db(measured, {2, 0, 3}) - swaying) < 4);
}

TEST_CASE("the report is one file, keeps names as text, and tells a weak room from a good one") {
  const test::ScratchFolder folder;
  folder.write("room.yaml", kRoom);
  const auto report = [&](const std::string& change) {
    const test::Outcome outcome =
        test::run({"room-tool", "report", "room.yaml", "--json", "--lookahead", "40", "--rates",
                   "256,1024", "--seconds", "2", "--set", change},
                  folder.path());
    REQUIRE_MESSAGE(outcome.status == 0, outcome.output);
    return nlohmann::json::parse(outcome.output.substr(outcome.output.find('{')));
  };
  const auto good = report("microphones.circle.count=16");
  CHECK(good["ideal_snr_db"] > 30);
  CHECK(good["field_snr_db"] > 15);
  CHECK(good["field_snr_db"] < good["ideal_snr_db"].get<double>() - 5);
  CHECK(good["bitrate_kbps"] > 256);
  REQUIRE(good["rates"].size() == 2);
  CHECK(good["rates"][1]["field_snr_db"] > good["rates"][0]["field_snr_db"].get<double>() + 5);
  for (const auto& rate : good["rates"]) {
    CHECK(rate["field_snr_db"] > rate["plain_opus_db"]);
    CHECK(rate["bitrate_kbps"] <= rate["total_kbps"]);
  }
  CHECK(good["advice"].dump().find("off the bank") == std::string::npos);
  const std::string page = test::contents(folder / "room-report.html");
  CHECK(page.find("&#60;script&#62;") != std::string::npos);
  for (const char* banned : {"<script", "src=", "href=", "url(", ">nan", "inf "}) {
    CHECK_MESSAGE(page.find(banned) == std::string::npos, banned);
  }

  const auto weak = report("microphones.circle={count: 2, radius: 0.05}");
  CHECK(weak["grade"] != "good");
  CHECK(weak["advice"].dump().find("few microphones") != std::string::npos);
  CHECK(weak["advice"].dump().find("within 10 cm") != std::string::npos);

  const auto off = report("bank.simulate.positions=[[5.5, 3.3], [4, 5]]");
  CHECK(off["grade"] != "good");
  CHECK(off["advice"].dump().find("'<script>' is off the bank: 30 cm") != std::string::npos);

  CHECK(test::run({"room-tool", "report", "room.yaml", "--sway", "-1"}, folder.path()).status == 2);
  CHECK(test::run({"room-tool", "report", "room.yaml", "room.yaml"}, folder.path()).status == 2);
  CHECK(test::contents(folder / "room.yaml") == kRoom);
}

TEST_CASE("init writes a room that loads, and replaces nothing") {
  const test::ScratchFolder folder;
  const auto init = [&](test::Arguments arguments) {
    arguments.insert(arguments.begin(), {"room-tool", "init"});
    return test::run(arguments, folder.path()).status;
  };
  REQUIRE(init({"--sources", "16"}) == 0);
  CHECK(load_scene(load_settings({folder / "room.yaml"})).scene.sources.size() == 16);
  CHECK(std::filesystem::exists(folder / "room.schema.json"));
  CHECK(init({}) == 2);
  CHECK(init({"other.yaml", "--microphones", "2", "--sources", "3"}) == 2);

  write_sound(folder / "Zoë's #1/a.wav", white_noise(3, 100, 1), 48000);
  folder.write("Zoë's #1/positions.csv", "file,x,y,z\na.wav,1.25,-2,0\n");
  REQUIRE(init({"rooms/measured.yaml", "--bank", "Zoë's #1"}) == 0);
  const LoadedScene measured = load_scene(load_settings({folder / "rooms/measured.yaml"}));
  CHECK(measured.scene.sources.at(0).position == Vec3{1.25, -2, 0});
}

}  // namespace
}  // namespace roomwire
