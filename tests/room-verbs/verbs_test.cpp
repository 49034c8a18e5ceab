#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "config/scene_loader.hpp"
#include "dsp/convolver.hpp"
#include "dsp/generators.hpp"
#include "files/sound_file.hpp"
#include "tests/support/process.hpp"

namespace roomwire {
namespace {

using doctest::Contains;

/// A folder with a small simulated room, in which room-tool runs.
class Studio : public test::ScratchFolder {
 public:
  Studio() {
    write("room.yaml",
          "microphones: {circle: {count: 8, radius: 1, center: [3, 3], pattern: shotgun}}\n"
          "bank: {simulate: {size: [8, 6], max_order: 2, line: {from: [6, 2], to: [6, 4], count: "
          "5}}}\n"
          "sources: [{name: voice, position: [6, 2]}, {name: flute, position: [6, 3.5]}]\n");
  }

  std::string tool(test::Arguments arguments, int status = 0) const {
    arguments.insert(arguments.begin(), "room-tool");
    const test::Outcome outcome = test::run(arguments, path());
    CHECK_MESSAGE(outcome.status == status, outcome.output);
    return outcome.output;
  }

  nlohmann::json json(test::Arguments arguments) const {
    arguments.emplace_back("--json");
    const std::string output = tool(arguments);
    return nlohmann::json::parse(output.substr(output.find('{')));
  }

  Signal sound(const std::string& name) const { return read_sound(*this / name).signal; }
};

TEST_CASE("bench checks fixed and moving filters, and ends with its figure") {
  const Studio studio;
  for (const std::string positions : {"1", "7"}) {
    const std::string output = studio.tool({"bench", "--inputs", "8", "--outputs", "3", "--taps",
                                            "5000", "--seconds", "1", "--positions", positions});
    CHECK(output.find("error against direct convolution: -") != std::string::npos);
    CHECK(std::stod(output.substr(output.rfind(' '))) > 0);
  }
  CHECK(studio
            .tool({"bench", "--renderer", "--inputs", "2", "--outputs", "3", "--taps", "5000",
                   "--seconds", "0.3", "--positions", "41"})
            .c_str() == Contains("error against direct convolution: -"));
  CHECK(studio.tool({"bench", "--block", "100"}, 2).find("power of two") != std::string::npos);
}

TEST_CASE("an experiment writes its table and plot, and blending wins on a 10 cm grid") {
  const Studio studio;
  studio.tool({"experiment", "out", "--quick", "--only", "coarse-grid"});
  const std::string table = test::contents(studio / "out/coarse-grid.md");
  double nearest = 0;
  double blended = 0;
  REQUIRE(std::sscanf(&table[table.find("| 10 |")], "| 10 | %lf | %lf", &nearest, &blended) == 2);
  CHECK(blended > nearest + 10);
  CHECK(test::contents(studio / "out/coarse-grid.svg").find("blended") != std::string::npos);
}

TEST_CASE("a bank's credits go with it, through SOFA and back") {
  const Studio studio;
  studio.tool({"convert", "room.yaml", "first"});
  CHECK_FALSE(std::filesystem::exists(studio / "first/credits.txt"));
  studio.write(
      "first/credits.txt",
      "Measured at night\r\n\r\ntitle: Gr\xFCner Saal\r\nLICENSE: CC BY 4.0,\r\nsee: COPYING\r\n");
  studio.tool({"convert", "first", "hall.sofa"});
  studio.tool({"convert", "hall.sofa", "second"});
  CHECK(test::contents(studio / "second/credits.txt") ==
        "Comment: Measured at night\nLicense: CC BY 4.0,\n  see: COPYING\nTitle: Grüner Saal\n");
}

TEST_CASE("info shows the same bank after each lossless conversion") {
  const Studio studio;
  const auto simulated = studio.json({"info", "room.yaml"});
  CHECK(simulated["positions"] == 5);
  CHECK(simulated["channels"] == 8);
  CHECK(simulated["sample_rate"] == 48000);
  CHECK(studio.tool({"convert", "room.yaml", "hall.sofa"}).c_str() == Contains("unchanged"));
  studio.tool({"convert", "hall.sofa", "bank"});
  CHECK(studio.json({"info", "bank/positions.csv"}) == simulated);
  CHECK(studio.tool({"convert", "bank", "slow.sofa", "--sample-rate", "16000"}).c_str() ==
        Contains("no longer"));
  CHECK(studio.tool({"convert", "hall.sofa", "bank"}, 2).c_str() == Contains("is a bank already"));
  CHECK(studio.tool({"convert", "hall.sofa", "./hall.sofa"}, 2).c_str() ==
        Contains("also an input"));
}

TEST_CASE("simulate is a plain convolution, through a simulated or a stored bank") {
  const Studio studio;
  const Signal dry = white_noise(2, 5000, 1);
  write_sound(studio / "dry.wav", dry, 48000);
  const auto bank = load_scene(load_settings({.room = studio / "room.yaml"})).scene.bank;
  const Signal wanted = convolve(dry, {bank->response(0), bank->response(3)});
  studio.tool({"simulate", "room.yaml", "dry.wav", "mics.wav"});
  CHECK(snr_db(wanted, studio.sound("mics.wav")) > 100);
  studio.tool({"convert", "room.yaml", "hall.sofa"});
  studio.tool({"simulate", "room.yaml", "--set", "bank.sofa=hall.sofa", "dry.wav", "mics.wav",
               "--noise-db=-40"});
  CHECK(snr_db(wanted, studio.sound("mics.wav")) == doctest::Approx(40).epsilon(0.01));

  CHECK(studio.tool({"simulate", "room.yaml", "dry.wav", "dry.wav"}, 2).c_str() ==
        Contains("also an input"));
  CHECK(studio.tool({"simulate", "room.yaml", "mics.wav", "x.wav"}, 2).c_str() ==
        Contains("has 2 sources"));
  studio.write("walk.csv", "t,x,y\n0,6,3\n1,9,3\n");
  CHECK(studio
            .tool({"simulate", "room.yaml", "--set", "sources.flute.track=walk.csv", "dry.wav",
                   "x.wav"},
                  2)
            .c_str() == Contains("outside the simulated room"));
}

TEST_CASE("measure deconvolves a recording made elsewhere") {
  const Studio studio;
  const Signal truth =
      load_scene(load_settings({.room = studio / "room.yaml"})).scene.bank->response(0);
  const test::Arguments measure{"measure", "--signal",           "tsp", "--sweep-seconds",
                                "0.2",     "--response-seconds", "0.2", "--repeats",
                                "1"};
  const auto with = [&](const test::Arguments& more) {
    test::Arguments all = measure;
    all.insert(all.end(), more.begin(), more.end());
    return all;
  };
  studio.tool(with({"--write-signal", "signal.wav"}));
  write_sound(studio / "take.wav", convolve(studio.sound("signal.wav"), {truth}), 48000);
  studio.tool(with(
      {"--recording", "take.wav", "--latency-ms", "0", "--bank", "bank", "--position", "6,2"}));
  CHECK(snr_db(truth, studio.sound("bank/response-0001.wav")) > 60);
  write_sound(studio / "played.wav", studio.sound("signal.wav").slice(0, 9600), 48000);
  studio.tool({"measure", "--played", "played.wav", "--response-seconds", "0.2", "--recording",
               "take.wav", "--latency-ms", "0", "--bank", "bank", "--position=-1,2,1"});
  CHECK(snr_db(truth, studio.sound("bank/response-0002.wav")) > 60);
  CHECK(studio.json({"info", "bank"})["positions"] == 2);
  CHECK(studio.tool(with({"--recording", "take.wav", "--bank", "bank"}), 2).c_str() ==
        Contains("--position X,Y,Z"));
}

TEST_CASE("verbs follow the channel map, unless a file has just one channel for each microphone") {
  const Studio studio;
  studio.write("mapped.yaml",
               "microphones: {circle: {count: 3, radius: 1, center: [3, 3]}}\n"
               "bank: {simulate: {size: [8, 6], max_order: 0}}\n"
               "sources: [{name: voice, position: [6, 2]}]\n"
               "audio: {input: {channels: [5, 2, 3]}}\nsample_rate: 8000\n");
  const auto record = [&](const std::string& dry) {
    studio.tool({"simulate", "mapped.yaml", dry, "plain.wav"});
    const Signal plain = studio.sound("plain.wav");
    Signal card = white_noise(6, plain.frames(), 2, 0.1F);
    for (const auto& [microphone, channel] : {std::pair(0, 4), {1, 1}, {2, 2}}) {
      std::ranges::copy(plain[microphone], card[channel].begin());
    }
    write_sound(studio / "card.wav", card, 8000);
    write_sound(studio / "short.wav", card.view().channel_range(0, 4), 8000);
  };
  // Each writes the same file from either recording.
  const auto agree = [&](const std::function<test::Arguments(std::string)>& verb,
                         const char* result) {
    for (const char* name : {"plain", "card"}) studio.tool(verb(name));
    CHECK(snr_db(studio.sound(std::string("plain") + result),
                 studio.sound(std::string("card") + result)) > 100);
    CHECK(studio.tool(verb("short"), 2).c_str() == Contains("channel 5"));
  };
  write_sound(studio / "dry.wav", white_noise(1, 20000, 1, 0.3F), 8000);
  record("dry.wav");
  for (const char* verb : {"extract", "transmit"}) {
    agree(
        [&](const std::string& name) {
          return test::Arguments{verb, "mapped.yaml", name + ".wav", name + "-out.wav"};
        },
        "-out.wav");
  }
  agree(
      [](const std::string& name) {
        return test::Arguments{
            "learn",  "mapped.yaml", "--source",           "voice", "--recording", name + ".wav",
            "--bank", name,          "--response-seconds", "0.05"};
      },
      "/response-0001.wav");

  studio.tool(
      {"measure", "mapped.yaml", "--write-signal", "sweep.wav", "--response-seconds", "0.1"});
  record("sweep.wav");
  agree(
      [](const std::string& name) {
        return test::Arguments{
            "measure", "mapped.yaml", "--source",           "voice", "--recording", name + ".wav",
            "--bank",  name,          "--response-seconds", "0.1"};
      },
      "/response-0002.wav");
}

TEST_CASE("no verb writes a file under the ending of another format") {
  const Studio studio;
  for (const test::Arguments& command :
       std::vector<test::Arguments>{{"localize", "--ring", "8", "--plot", "a.png"},
                                    {"init", "a.json"},
                                    {"synth", "a.mp3", "--seconds", "2"},
                                    {"invite", "127.0.0.1:9000", "a.pdf"}}) {
    CHECK(studio.tool(command, 2).c_str() == Contains("not what its ending says"));
  }
}

TEST_CASE("localize predicts for a ring and for a room file, and finds the fewest loudspeakers") {
  const Studio studio;
  const auto seat = studio.json({"localize", "--ring", "24", "--radius", "2", "--distance", "3",
                                 "--azimuth=-10", "--listener=0,0.5"});
  CHECK(std::abs(seat["predicted_deg"].get<double>() + 12.4) < 0.3);
  const double ring =
      studio.json({"localize", "--ring", "8", "--radius", "1", "--azimuth=35"})["predicted_deg"];
  const double room = studio.json(
      {"localize", "room.yaml", "--set", "speed_of_sound=340", "--azimuth=35"})["predicted_deg"];
  CHECK(room == doctest::Approx(ring));
  CHECK(studio
            .json({"localize", "room.yaml", "--set", "loudspeakers.layout=5.1",
                   "--azimuth=35"})["predicted_deg"]
            .get<double>() > 20);

  const auto fewest = studio.json({"localize", "--max-error", "5", "--plot", "sweep.svg"});
  CHECK(fewest["worst_error_deg"].get<double>() <= 5);
  const std::string one_fewer = std::to_string(fewest["fewest_loudspeakers"].get<int>() - 1);
  CHECK(studio.json({"localize", "--ring", one_fewer})["worst_error_deg"].get<double>() > 5);
  CHECK(test::contents(studio / "sweep.svg").c_str() == Contains("Seat 0, 0.5"));
  CHECK(studio.tool({"localize", "--ring", "8", "--azimuth=120"}, 2).c_str() ==
        Contains("only in front"));
  CHECK(studio.tool({"localize", "--ring", "8", "--distance", "1"}, 2).c_str() ==
        Contains("inside the ring"));
}

TEST_CASE("speaker-test sounds one loudspeaker at a time, in order") {
  const Studio studio;
  const std::string said =
      studio.tool({"speaker-test", "room.yaml", "--set", "loudspeakers.layout=5.1", "--seconds",
                   "0.5", "--output", "walk.wav"});
  CHECK(said.c_str() == Contains("Loudspeaker 5 of 6: 110 degrees to the left"));
  const Signal walk = studio.sound("walk.wav");
  REQUIRE(walk.channels() == 6);
  for (std::size_t channel = 0; channel < 6; ++channel) {
    const ConstView turn = walk.slice(channel * 24000, 18000);
    CHECK(energy(turn[channel]) == energy(turn));
    CHECK(std::abs(decibels(energy(turn) / 18000) + 30) < 0.5);
  }
}

}  // namespace
}  // namespace roomwire
