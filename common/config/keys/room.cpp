#include <fmt/core.h>

#include <functional>
#include <numeric>

#include "config/keys/areas.hpp"
#include "files/text.hpp"
#include "room/stored_bank.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kMostSources = 64;

void pattern_key(Section& keys, Pattern& pattern) {
  keys.choice(
      "pattern", pattern,
      {{"omni", Pattern::kOmni}, {"cardioid", Pattern::kCardioid}, {"shotgun", Pattern::kShotgun}},
      "The directivity in a simulated room. `shotgun` is a cosine in front and deaf behind.");
}

void aim_keys(Section& keys, MicrophoneSettings::Aim& aim) {
  keys.value("facing", aim.facing,
             "The direction of the axis, in degrees counter-clockwise from x.")
      .range(-360, 360);
  keys.value("elevation", aim.elevation, "The tilt of the axis, in degrees upward.").range(-90, 90);
  pattern_key(keys, aim.pattern);
}

void line_keys(Section& keys, LineSettings& line, std::size_t most) {
  keys.value("from", line.from, "The first point.").required();
  keys.value("to", line.to, "The last point.").required();
  keys.value("count", line.count, "How many points, both ends included.")
      .range(1, static_cast<double>(most))
      .required();
  keys.check([&] {
    if (line.count > 1 && line.from == line.to) keys.fail("to", "'to' must differ from 'from'");
  });
}

void circle_keys(Section& keys, MicrophoneSettings::Circle& circle) {
  keys.value("count", circle.count, "How many microphones.").range(1, kMostBankChannels).required();
  keys.value("radius", circle.radius, "The radius in metres.").above(0, 1000).required();
  keys.value("center", circle.center, "The middle of the circle.");
  keys.value("first_angle", circle.first_angle,
             "The direction of channel 1, in degrees. The others follow counter-clockwise.")
      .range(-360, 360);
  pattern_key(keys, circle.pattern);
}

void microphone_line_keys(Section& keys, MicrophoneSettings::Line& line) {
  line_keys(keys, line.along, kMostBankChannels);
  aim_keys(keys, line.aim);
}

void listed_microphone_keys(Section& keys, MicrophoneSettings::Listed& microphone) {
  keys.value("position", microphone.position, "Where it stands.").required();
  aim_keys(keys, microphone.aim);
}

void microphone_keys(Section& keys, MicrophoneSettings& microphones) {
  keys.section("circle", microphones.circle, circle_keys,
               "Evenly round a level circle, facing outward.");
  keys.section("line", microphones.line, microphone_line_keys, "Evenly along a line.");
  keys.section("list", microphones.list, listed_microphone_keys, "One item for each channel.")
      .count(1, kMostBankChannels);
  keys.value("count", microphones.count,
             "How many there are, for a room with no bank whose microphones' places are unknown.")
      .range(1, 256);
  keys.alternatives({"circle", "line", "list", "count"});
}

void grid_keys(Section& keys, SimulationSettings::Grid& grid) {
  keys.value("from", grid.from, "One corner.").required();
  keys.value("to", grid.to, "The opposite corner.").required();
  keys.value("count", grid.count, "How many points along x, y and perhaps z, edges included.")
      .range(1, kMostBankPositions)
      .count(2, 3)
      .required();
  keys.check([&] {
    const double points =
        std::accumulate(grid.count.begin(), grid.count.end(), 1.0, std::multiplies<double>());
    if (points > kMostBankPositions) {
      keys.fail("count", fmt::format("the grid has {} points; a bank can have {}", points,
                                     kMostBankPositions));
    }
    const Vec3 extent = grid.to - grid.from;
    const std::array sides{extent.x, extent.y, extent.z};
    for (std::size_t axis = 0; axis < sides.size(); ++axis) {
      if ((axis < grid.count.size() && grid.count[axis] > 1) != (sides[axis] != 0)) {
        keys.fail("count", fmt::format("along {}, give a count of 1 with equal 'from' and 'to', or "
                                       "more with different ones",
                                       "xyz"[axis]));
      }
    }
  });
}

void simulation_keys(Section& keys, SimulationSettings& room) {
  keys.value(
          "size", room.size,
          "The room in metres: two numbers for a plane, three for a box. One corner is the origin.")
      .range(0.1, 1000)
      .count(2, 3)
      .required();
  keys.value("reflection", room.reflection,
             "What every wall reflects of the pressure. A negative value inverts it.")
      .range(-1, 1);
  keys.value("max_order", room.max_order, "The most reflections on one path.").range(0, 1000);
  keys.value("taps", room.taps, "The length of a response; 0 holds the longest path.")
      .range(0, kMostBankTaps);
  keys.section(
      "line", room.line,
      [](Section& inner, LineSettings& line) { line_keys(inner, line, kMostBankPositions); },
      "Source positions along a line.");
  keys.section("grid", room.grid, grid_keys, "Source positions over a rectangle or a box.");
  keys.value("positions", room.positions, "Source positions, one by one.")
      .count(1, kMostBankPositions)
      .by_default("those of the sources");
  keys.alternatives({"line", "grid", "positions"});
}

void bank_keys(Section& keys, BankSettings& bank) {
  keys.value("wav", bank.wav,
             "A table with the columns file, x, y and z, which lists one multichannel sound file "
             "for each position.");
  keys.value("sofa", bank.sofa, "A SOFA file of impulse responses.");
  keys.section("simulate", bank.simulate, simulation_keys, "A room computed by the image method.");
  keys.alternatives({"wav", "sofa", "simulate"});
  keys.value("remove_dc", bank.remove_dc, "Subtracts the offset that each response ends on.");
  keys.value("cut_at_noise_floor", bank.cut_at_noise_floor,
             "Ends the responses where they sink into the measurement's noise.");
}

void source_keys(Section& keys, SourceSettings& source) {
  keys.value("name", source.name, "What logs and pages call it.").by_default("its number");
  keys.value("position", source.position, "Where it stands.");
  keys.value("track", source.track,
             "A table with the columns t, x, y and perhaps z. t is the time of emission, in "
             "seconds from the start of the input.");
  keys.alternatives({"position", "track"});
  keys.section("sensor", source.sensor, sensor_keys,
               "The tracker that it follows, from its `position` on.");
  keys.alternatives({"track", "sensor"});
  keys.value("input", source.input,
             "The input channel of its close microphone or pickup, counted from 1. That signal is "
             "then the source, and its responses are learned.")
      .range(1, 1024);
  keys.alternatives({"track", "input"});
  keys.alternatives({"sensor", "input"});
  keys.value("gain_db", source.gain_db, "A change of its level where it is played.")
      .range(-120, 40);
  keys.value("send_gain_db", source.send_gain_db, "A change of its level before it is sent.")
      .range(-120, 40);
  keys.value("mute", source.mute, "Silences it, at an encoder or at a decoder.");
  keys.check([&] {
    if (!source.position && !source.moves() && !source.input)
      keys.fail("", "a source needs a 'position', a 'track' or a 'sensor', or else an 'input'");
  });
}

void name_sources(const Section& keys, std::vector<SourceSettings>& sources) {
  for (std::size_t index = 0; index < sources.size(); ++index) {
    std::string& name = sources[index].name;
    if (name.empty()) name = fmt::format("source {}", index + 1);
    for (std::size_t earlier = 0; earlier < index; ++earlier) {
      if (sources[earlier].name != name) continue;
      keys.fail(fmt::format("sources.{}.name", index + 1),
                fmt::format("two sources are named {}; rename one", in_quotes(name)));
    }
  }
}

}  // namespace

void declare_room_keys(Section& keys, Settings& settings) {
  keys.value("sample_rate", settings.sample_rate, "In hertz. A bank at another rate is resampled.")
      .range(8000, 192000);
  keys.value("speed_of_sound", settings.speed_of_sound,
             "In metres a second, for simulated rooms and loudspeaker distances.")
      .range(100, 2000);
  keys.section("microphones", settings.microphones, microphone_keys,
               "Where the microphones are. A simulated bank needs this, and so does playback on "
               "another layout unless the bank says.");
  keys.section(
      "bank", settings.bank, bank_keys,
      "The impulse responses from source positions to the microphones. For sources that move, "
      "both sites need the same.");
  keys.section("sources", settings.sources, source_keys,
               "The voices and instruments to carry, in the order of their channels.")
      .count(0, kMostSources);
  keys.check([&] {
    if (settings.sample_rate != std::round(settings.sample_rate))
      keys.fail("sample_rate", "'sample_rate' must be a whole number of hertz");
    name_sources(keys, settings.sources);
  });
}

}  // namespace roomwire
