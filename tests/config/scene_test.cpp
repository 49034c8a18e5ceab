#include <doctest/doctest.h>

#include "config/scene_loader.hpp"
#include "field/extract/design_cost.hpp"
#include "files/input_error.hpp"
#include "room/blank_bank.hpp"
#include "tests/support/scratch_folder.hpp"

namespace roomwire {
namespace {

using doctest::Contains;

constexpr std::string_view kRoom = R"(speed_of_sound: 340
microphones:
  circle: {count: 4, radius: 2, center: [10, 8], first_angle: 90, pattern: cardioid}
bank:
  simulate:
    size: [30, 20]
    max_order: 1
    line: {from: [14, 10], to: [14, 6], count: 41}
sources:
  - {name: flute, track: flute.csv}
  - {position: [14, 7]}
)";

class RoomFolder {
 public:
  RoomFolder() { folder_.write("flute.csv", "t,x,y\n0,14,9\n2,14,8\n"); }

  LoadedScene load(std::vector<std::string> assignments = {}, std::string_view text = kRoom,
                   TrackFiles tracks = TrackFiles::kRead) const {
    return load_scene(load_settings({.room = folder_.write("room.yaml", text),
                                     .assignments = std::move(assignments)}),
                      tracks);
  }
  const test::ScratchFolder& folder() const { return folder_; }

 private:
  test::ScratchFolder folder_;
};

TEST_CASE("a room file becomes a scene") {
  const LoadedScene loaded = RoomFolder().load();
  CHECK(loaded.scene.sources ==
        std::vector<Source>{{"flute", {14, 9}, true}, {"source 2", {14, 7}, false}});
  CHECK(loaded.scene.bank->shape().positions.size() == 41);
  CHECK(loaded.scene.bank->shape().microphones[1] == Vec3{8, 8});
  CHECK(loaded.trajectory().at(0, 240).y == doctest::Approx(8.5));
  CHECK(loaded.warnings.empty());
}

TEST_CASE("a decoder needs no track file") {
  const RoomFolder room;
  std::filesystem::remove(room.folder() / "flute.csv");
  CHECK_THROWS_WITH_AS(room.load(), Contains("flute.csv: no such file"), InputError);
  CHECK(room.load({}, kRoom, TrackFiles::kIgnore).scene.sources[0] ==
        Source{"flute", {14, 8}, true});
}

TEST_CASE("simulated positions are a grid, a list, or the sources' own") {
  const RoomFolder room;
  const auto grid =
      room.load({"bank.simulate.grid={from: [13, 6, 0], to: [14, 10, 2], count: [2, 5, 3]}"});
  CHECK(grid.scene.bank->shape().positions.size() == 30);
  CHECK(grid.scene.bank->shape().positions[3] == Vec3{14, 7, 0});
  CHECK(room.load({"bank.simulate.positions=[[14, 7], [14, 9]]"})
            .scene.bank->shape()
            .positions.size() == 2);
  const auto own =
      room.load({},
                "microphones: {list: [{position: [1, 1]}, {position: [1, 2], facing: 90}]}\n"
                "bank: {simulate: {size: [5, 4]}}\nsources: [{position: [3, 2]}]\n");
  CHECK(own.scene.bank->shape().positions == std::vector<Vec3>{{3, 2}});
  CHECK(own.scene.bank->shape().channels == 2);
}

TEST_CASE("a source or a track far from the bank is reported") {
  const RoomFolder room;
  room.folder().write("flute.csv", "t,x,y\n0,14,9\n2,16,8\n");
  const auto warnings = room.load({"sources.2.position=[14, 3]"}).warnings;
  REQUIRE(warnings.size() == 2);
  CHECK(warnings[0].c_str() ==
        Contains("room.yaml:10:19: after 2 s, source 'flute' at [16, 8, 0] is far"));
  CHECK(warnings[1].c_str() == Contains("the nearest, [14, 6, 0], is 3.00 m away"));
}

TEST_CASE("a scene that cannot work is refused with the cause") {
  const RoomFolder room;
  const std::vector<std::pair<std::string, const char*>> faults{
      {"sources.flute.position=[14, 7]",
       "room.yaml:11:6: sources 'flute' and 'source 2' are at the same position"},
      {"sources=[{position: [14, 3]}, {position: [14, 2]}]",
       "both fall on the bank's position [14, 6, 0]"},
      {"sources.2.name=flute", "two sources are named 'flute'"},
      {"sources=[{name: a}]", "needs a 'position'"},
      {"bank.simulate.size=[13, 20]", "source position at [14, 10, 0] is outside"},
      {"microphones.circle.radius=9", "a microphone at [10, -1, 0] is outside"},
      {"bank.simulate.grid={from: [1, 1, 1], to: [2, 2, 2], count: [2, 2]}", "along z"},
      {"bank.simulate.grid={from: [1, 1], to: [2, 2], count: [1000, 1000]}", "1000000 points"},
      {"loudspeakers.trims=[{channel: 2}, {channel: 2}]", "two trims"},
      {"loudspeakers.positions=[[1, 0], [0, 0]]", "from the listener's head"}};
  for (const auto& fault : faults)
    CHECK_THROWS_WITH_AS(room.load({fault.first}), Contains(fault.second), InputError);
  CHECK_THROWS_WITH_AS(room.load({}, "sources: [{position: [1, 1]}]"), Contains("there is no bank"),
                       InputError);
}

TEST_CASE("a room needs no sources, and then no bank") {
  const RoomFolder room;
  CHECK(room.load({"sources=[]"}).scene.bank->shape().positions.size() == 41);
  for (const std::string bank : {"", "bank: {wav: not-yet}", "bank: {simulate: {size: [5, 4]}}"}) {
    const Scene scene =
        room.load({}, "microphones: {circle: {count: 6, radius: 1}}\n" + bank).scene;
    CHECK(scene.sources.empty());
    CHECK(scene.bank->shape().channels == 6);
    CHECK(scene.bank->shape().microphones.size() == 6);
  }
  const Settings bare = load_settings({room.folder().write("bare.yaml", "sample_rate: 44100")});
  CHECK(load_scene(bare, TrackFiles::kRead, 3).scene.bank->shape().channels == 3);
  CHECK_THROWS_WITH_AS(load_scene(bare), Contains("how many microphones"), InputError);
  CHECK_THROWS_WITH_AS(require_sources(bare), Contains("there are no sources"), InputError);
}

TEST_CASE("work that would take hours is refused from its description") {
  const RoomFolder room;
  CHECK_THROWS_WITH_AS(room.load({"bank.simulate.reflection=1", "bank.simulate.max_order=1000",
                                  "bank.simulate.line.count=100000"}),
                       Contains("computing the responses would take about"), InputError);
  const Scene large{blank_bank(48000, 1024), std::vector<Source>(64)};
  CHECK_NOTHROW(require_affordable_design(large, {.taps = 64}));
  CHECK_THROWS_WITH_AS(require_affordable_design(large, {.taps = 48000}),
                       Contains("designing 1024 x 64 filters of 48000 taps"), InputError);
}

TEST_CASE("a site can clean its bank as another does") {
  const RoomFolder room;
  const auto file = room.folder().write("room.yaml", kRoom);
  const Settings plain = load_settings({.room = file});
  const Settings cleaned = load_settings({.room = file, .assignments = {"bank.remove_dc=true"}});
  CHECK(open_bank_cleaned_as(plain, bank_cleaning(cleaned.bank))->shape().treatment ==
        "DC removed");
  CHECK(open_bank_cleaned_as(cleaned, bank_cleaning(plain.bank))->shape().treatment.empty());
}

TEST_CASE("close sources need no place in the bank, and alone no bank") {
  const RoomFolder room;
  const LoadedScene mixed =
      room.load({"sources=[{position: [14, 7]}, {input: 5, position: [14, 7]}, {input: 6, "
                 "position: [2, 2]}]"});
  CHECK(mixed.scene.sources[1].close);
  CHECK(mixed.warnings.empty());
  const std::string unlearned = "microphones: {count: 3}\nbank: {wav: not-yet}\n";
  const Scene close = room.load({}, unlearned + "sources: [{name: a, input: 4}]").scene;
  CHECK(close.sources == std::vector<Source>{{"a", {}, false, true}});
  CHECK(close.bank->shape().channels == 3);
  CHECK_THROWS_WITH_AS(room.load({}, unlearned + "sources: [{position: [1, 1]}]"),
                       Contains("room-tool learn"), InputError);
}

}  // namespace
}  // namespace roomwire
