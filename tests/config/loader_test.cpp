// The loader's rules, on a small set of keys that has one of every kind.

#include <doctest/doctest.h>

#include <random>

#include "config/section.hpp"

namespace roomwire {
namespace {

struct Player {
  std::string name;
  Vec3 seat;
  double gain_db = 0;
};

struct Hall {
  double width = 0;
};

struct Concert {
  enum class Tuning { kEqual, kMeanTone };

  std::size_t rate = 48000;
  std::optional<double> delay_ms;
  double lookahead_ms = 5;
  bool encore = false;
  Tuning tuning = Tuning::kEqual;
  std::filesystem::path score;
  std::vector<int> channels{1, 2};
  std::optional<Hall> hall;
  std::vector<Player> players;
};

void player_keys(Section& keys, Player& player) {
  keys.value("name", player.name, "Who.").required();
  keys.value("seat", player.seat, "Where.");
  keys.value("gain_db", player.gain_db, "How loud.").range(-60, 12);
}

void concert_keys(Section& keys, Concert& concert) {
  using enum Concert::Tuning;
  keys.value("rate", concert.rate, "").range(1, 192000);
  keys.value("delay_ms", concert.delay_ms, "");
  keys.value("lookahead_ms", concert.lookahead_ms, "");
  keys.alternatives({"delay_ms", "lookahead_ms"});
  keys.value("encore", concert.encore, "");
  keys.choice("tuning", concert.tuning, {{"equal", kEqual}, {"mean-tone", kMeanTone}}, "");
  keys.value("score", concert.score, "");
  keys.value("channels", concert.channels, "").count(1, 4);
  keys.section(
      "hall", concert.hall,
      [](Section& inner, Hall& hall) { inner.value("width", hall.width, "").above(0); }, "");
  keys.section("players", concert.players, player_keys, "");
  keys.check([&] {
    if (concert.players.size() == 2 && concert.players[0].name == concert.players[1].name) {
      keys.fail("players.2.name", "the name is taken");
    }
  });
}

Concert load(std::string_view room, std::string_view site = "{}") {
  Node document = parse_yaml(room, std::make_shared<Layer>(Layer{"room.yaml", "/rooms", 0, true}));
  overlay(document, parse_yaml(site, std::make_shared<Layer>(Layer{"site.yaml", "/etc", 1, true})));
  Concert defaults;
  Concert concert;
  Section::load(
      document, [&](Section& keys) { concert_keys(keys, concert); },
      Section::describe([&](Section& keys) { concert_keys(keys, defaults); }));
  return concert;
}

void check_refused(std::string_view room, const char* message, std::string_view site = "{}") {
  CHECK_THROWS_WITH_AS(load(room, site), doctest::Contains(message), InputError);
}

TEST_CASE("every kind of key is read") {
  const Concert concert = load(R"(
rate: 010
delay_ms: +6.5
Encore: Yes
TUNING: Mean_Tone
score: parts\flute.csv
channels: 7
hall: {width: 1e1}
players:
  - &first {name: Zoë, seat: [1, −2], gain-db: -3}
  - {<<: *first, name: "2", seat: [1,2,3]}
)");
  CHECK(concert.rate == 10);
  CHECK(concert.delay_ms == 6.5);
  CHECK(concert.encore);
  CHECK(concert.tuning == Concert::Tuning::kMeanTone);
  CHECK(concert.score == "/rooms/parts/flute.csv");
  CHECK(concert.channels == std::vector{7});
  CHECK(concert.hall->width == 10);
  REQUIRE(concert.players.size() == 2);
  CHECK(concert.players[0].name == "Zoë");
  CHECK(concert.players[0].seat == Vec3{1, -2, 0});
  CHECK(concert.players[1].seat == Vec3{1, 2, 3});
  CHECK(concert.players[1].gain_db == -3);
}

TEST_CASE("what is not given keeps its default") {
  const Concert concert = load("rate:\t\n\t# a remark\nhall:\n");
  CHECK(concert.rate == 48000);
  CHECK(concert.channels == std::vector{1, 2});
  CHECK_FALSE(concert.hall);
  CHECK_FALSE(concert.delay_ms);
}

TEST_CASE("a bad key is named with its place and the nearest good one") {
  check_refused("rate: 1\ndelay: 3",
                "room.yaml:2:1: unknown key 'delay'; did you mean 'delay_ms'?");
  check_refused("hall:\n  widht: 3", "2:3: unknown key 'widht' in 'hall'; did you mean 'width'?");
  check_refused("hall:\nwidth: 3", "check the indentation: there is 'hall.width'");
  check_refused("hall: {width:3}", "Put a space after the colon");
  check_refused("rate: 1\n\nRate: 2", "3:1: repeated key 'Rate'; it is first given on line 1");
  check_refused("players:\n  - seat: [1, 2]", "2:5: 'players.1.name' is missing");
  check_refused("delay_ms: 1\nlookahead_ms: 2", "2:1: give 'delay_ms' or 'lookahead_ms', not both");
  check_refused("players:\n - name: a\n - name: a", "room.yaml:3:4: the name is taken");
}

TEST_CASE("a bad value is named with what was expected") {
  check_refused("rate: 48k", "1:7: 'rate' must be a whole number, not '48k'; write digits only");
  check_refused("rate: 1.5", "must be a whole number");
  check_refused("rate: -1", "from 1 to 192000, not '-1'");
  check_refused("hall: {width: 0}", "must be a number above 0");
  check_refused("delay_ms: nan", "must be a number");
  check_refused("delay_ms: [1]", "not a list of 1");
  check_refused("tuning: meantone", "did you mean 'mean-tone'?");
  check_refused("channels: []", "a list of 1 to 4 items");
  check_refused("hall: 3", "'hall' must be a section");
  check_refused("score: “a b”", "curly quotes");
  check_refused(R"(score: "a\tune.csv")", "control character");
}

TEST_CASE("decimal commas and tabs are named as the cause") {
  check_refused("delay_ms: 6,5", "decimal comma");
  check_refused("hall: {width: 6,5}", "'6,5' looks like a decimal comma; write 6.5");
  check_refused("players: [{name: a, seat: [-2,5, 1]}]", "'-2,5' looks like a decimal comma");
  check_refused("players: [{name: a, seat: [2,5,1,5]}]", "decimal comma");
  check_refused("hall:\n\twidth: 3", "room.yaml:2:1: this line is indented with a tab");
  CHECK(load("```yaml\nrate: 3\n```").rate == 3);
  CHECK(load("hall:\n\u00a0\u00a0width:\t3").hall->width == 3);
}

TEST_CASE("a site file overlays the room file") {
  const char* room =
      "delay_ms: 9\nrate: 8\nscore: a\nplayers: [{name: a, seat: [1, 1]}, {name: b}]";
  const Concert concert =
      load(room, "lookahead_ms: 2\nrate: ~\nscore: b\nplayers: {a: {gain_db: 1}, 2: {gain_db: 2}}");
  CHECK_FALSE(concert.delay_ms);
  CHECK(concert.lookahead_ms == 2);
  CHECK(concert.rate == 48000);
  CHECK(concert.score == "/etc/b");
  CHECK(concert.players[0].seat == Vec3{1, 1, 0});
  CHECK(concert.players[0].gain_db == 1);
  CHECK(concert.players[1].gain_db == 2);
  CHECK(load(room, "players: [{name: c}]").players.size() == 1);
  check_refused(room, "site.yaml:1:11: 'players' has no item '0'", "players: {0: {gain_db: 1}}");
}

TEST_CASE("nesting, aliases and documents are bounded") {
  check_refused("rate: " + std::string(1000, '[') + std::string(1000, ']'), "nested more than");
  check_refused("rate: &a [*a]", "inside its own anchor");
  check_refused("rate: 1\n---\nrate: 2", "a second YAML document");
  check_refused(",", "not valid YAML");
  std::string bomb = "a0: &a0 [x, x]\n";
  for (int i = 1; i < 25; ++i) {
    const std::string below = "*a" + std::to_string(i - 1);
    bomb +=
        "a" + std::to_string(i) + ": &a" + std::to_string(i) + " [" + below + ", " + below + "]\n";
  }
  check_refused(bomb, "counting what aliases repeat");
}

TEST_CASE("damaged files load or are refused, and nothing else") {
  const std::string clean =
      "rate: 8\nhall: &h {width: 2}\nplayers:\n  - name: a\n    seat: [1, 2]\n";
  constexpr std::string_view kMarks = "[]{},:-&*!|>'\"%#?<\n\t 0h";
  std::mt19937 random(1);
  int refused = 0;
  for (int round = 0; round < 2000; ++round) {
    std::string text = clean;
    for (int i = 0; i < 3; ++i) text[random() % text.size()] = kMarks[random() % kMarks.size()];
    try {
      load(text);
    } catch (const InputError&) {
      ++refused;
    }
  }
  CHECK(refused > 1000);
}

}  // namespace
}  // namespace roomwire
