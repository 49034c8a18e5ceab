#include <doctest/doctest.h>

#include <algorithm>
#include <bit>

#include "config/settings.hpp"
#include "encoder-node/sensors/sensor_reader.hpp"
#include "net/allow_list.hpp"
#include "tests/support/scratch_folder.hpp"

namespace roomwire {
namespace {

using Bytes = std::string;

// Datagrams are built by hand from the formats' specifications, with none of the code under test.

template <typename Value>
Bytes little(Value value) {
  const auto bytes = std::bit_cast<std::array<char, sizeof value>>(value);
  return {bytes.begin(), bytes.end()};
}

template <typename Value>
Bytes big(Value value) {
  Bytes bytes = little(value);
  std::ranges::reverse(bytes);
  return bytes;
}

Bytes osc_text(const std::string& text) {
  return text + Bytes(4 - text.size() % 4, '\0');
}

Bytes osc(const std::string& address, const std::vector<float>& numbers) {
  Bytes message = osc_text(address) + osc_text("," + std::string(numbers.size(), 'f'));
  for (const float number : numbers) message += big(number);
  return message;
}

Bytes bundle(const std::vector<Bytes>& elements) {
  Bytes bytes = osc_text("#bundle") + big<std::uint64_t>(1);
  for (const Bytes& element : elements) bytes += big<std::uint32_t>(element.size()) + element;
  return bytes;
}

Bytes chunk(std::uint32_t id, bool has_children, const Bytes& body) {
  return little<std::uint32_t>(id | body.size() << 16U | (has_children ? 1U << 31U : 0)) + body;
}

Bytes psn_tracker(std::uint32_t id, float x, float y, float z, float validity) {
  return chunk(id, true,
               chunk(1, false, Bytes(12, '\1')) +
                   chunk(0, false, little(x) + little(y) + little(z)) +
                   chunk(3, false, little(validity)) + chunk(77, false, "new"));
}

/// Its header is padded from 12 bytes to 16, as some senders do.
Bytes psn(const Bytes& trackers) {
  return chunk(0x6755, true, chunk(0, false, Bytes(16, '\2')) + chunk(1, true, trackers));
}

SensorReader reader_for(SensorSettings settings, Vec3 start = {}) {
  settings.complete();
  return {settings, start};
}

bool gives(SensorReader& reader, const Bytes& datagram, Vec3 place) {
  const std::vector<Reading> readings = reader.read(datagram);
  return !readings.empty() && distance(readings.back().place, place) < 1e-5;
}

bool is_unreadable(SensorReader& reader, const Bytes& datagram) {
  const std::vector<Reading> readings = reader.read(datagram);
  return readings.size() == 1 && std::isnan(length(readings[0].place));
}

TEST_CASE("ADM-OSC has x to the right and y forward, and is clamped before it is scaled") {
  SensorReader reader = reader_for({.id = 2, .transform = {.scale = {4}}}, {1, 2, 3});
  CHECK(gives(reader, osc("/adm/obj/2/x", {0.25F}), {1, -1, 3}));
  CHECK(gives(reader, osc("/adm/obj/2/xyz", {0.5F, 0.25F, 0}), {1, -2, 0}));
  CHECK(gives(reader, osc("/adm/obj/2/z", {7}), {1, -2, 4}));
  CHECK(gives(reader, osc("/adm/obj/2/xy", {-1, 0}), {0, 4, 4}));
  CHECK(gives(reader, osc("/adm/obj/2/aed", {90, 0, 0.5F}), {0, 2, 0}));
  CHECK(gives(reader, osc("/adm/obj/2/dist", {0}), {0, 0, 0}));
  CHECK(gives(reader, osc("/adm/obj/2/dist", {1}), {0, 4, 0}));
  CHECK(gives(reader, osc("/adm/obj/2/azim", {180}), {-4, 0, 0}));
  CHECK(gives(reader, osc("/adm/obj/2/elev", {90}), {0, 0, 4}));
  CHECK(gives(reader,
              bundle({osc("/adm/obj/1/y", {1}), bundle({osc("/adm/obj/2/xyz", {0, 1, 0})})}),
              {4, 0, 0}));
  for (const char* other : {"/adm/obj/1/x", "/adm/obj/22/x", "/adm/obj/2/gain", "/adm/lis/x"}) {
    CHECK(reader.read(osc(other, {1})).empty());
  }
  CHECK(reader.read(osc("/adm/obj/2/xyz", {})).empty());
  CHECK(is_unreadable(reader, osc("/adm/obj/2/xyz", {1, 1})));
  CHECK(is_unreadable(reader, osc("/adm/obj/2/y", {std::nanf("")})));
  CHECK(gives(reader, osc("/adm/obj/2/x", {0}), {4, 0, 0}));
}

TEST_CASE("plain OSC takes two or three numbers of any type") {
  SensorReader reader = reader_for({.format = SensorFormat::kOsc, .address = "/me"});
  CHECK(gives(reader, osc("/me", {1, 2, 3}), {1, 2, 3}));
  CHECK(gives(reader, osc_text("/me") + osc_text(",id") + big(-4) + big(0.5), {-4, 0.5, 0}));
  CHECK(reader.read(osc("/you", {1, 2})).empty());
  CHECK(is_unreadable(reader, osc("/me", {1})));
  CHECK(is_unreadable(reader, osc_text("/me") + osc_text(",fs") + big(1.0F) + osc_text("two")));
  CHECK(is_unreadable(reader, "hello"));
}

TEST_CASE("PosiStageNet is read by its lengths, and a lost tracker is not followed") {
  SensorReader reader = reader_for({.format = SensorFormat::kPosiStageNet, .id = 7});
  CHECK(gives(reader, psn(psn_tracker(0, 9, 9, 9, 1) + psn_tracker(7, 1, 2, 3, 0)), {3, -1, 2}));
  CHECK(reader.read(psn(psn_tracker(8, 1, 2, 3, 1))).empty());
  CHECK(reader.read(chunk(0x6756, true, chunk(1, false, "name"))).empty());
  const Bytes whole = psn(psn_tracker(7, 0, 0, 1, 0.9F));
  CHECK(gives(reader, whole, {1, 0, 0}));
  CHECK(is_unreadable(reader, psn(psn_tracker(7, 0, 0, 0, 0))));
  CHECK(is_unreadable(reader, whole.substr(0, whole.size() - 1)));
}

TEST_CASE("OpenTrack is six doubles, in centimetres") {
  SensorReader reader = reader_for({.format = SensorFormat::kOpenTrack});
  const Bytes pose = little(10.0) + little(20.0) + little(30.0) + Bytes(24, '\0');
  CHECK(gives(reader, pose, {0.3, -0.1, 0.2}));
  CHECK(is_unreadable(reader, pose.substr(1)));
}

TEST_CASE("a transform scales, swaps axes, turns and shifts, and can be undone") {
  const Transform transform{.scale = {2, 3, 4},
                            .axes = {Axis::kMinusZ, Axis::kX, Axis::kY},
                            .rotation = 90,
                            .offset = {10, 20, 30}};
  CHECK(distance(transform.to_room({1, 1, 1}), {8, 16, 33}) < 1e-12);
  CHECK(distance(transform.to_sensor({8, 16, 33}), {1, 1, 1}) < 1e-12);
}

TEST_CASE("a CSV sensor has a transform and a latency, and a key of another format is refused") {
  const test::ScratchFolder folder;
  folder.write("raw.csv", "t,x,y\n1,0,0\n3,2000,1000\n");
  SettingsInput input{.room = folder.write("room.yaml", R"(sources:
  - sensor: {format: csv, file: raw.csv, scale: 0.001, axes: [y, -x, z], offset: [5, 5], latency_ms: 500}
)")};
  const Track track = load_settings(input).sources.at(0).sensor->track();
  CHECK(distance(track.at(1.5), {5.5, 4, 0}) < 1e-9);
  input.assignments = {"sources.1.sensor.id=2"};
  CHECK_THROWS_WITH(load_settings(input), doctest::Contains("this format has no 'id'"));
  input.assignments = {"sources.1.sensor.axes=[x, -x, z]"};
  CHECK_THROWS_WITH(load_settings(input), doctest::Contains("each of x, y and z once"));
}

TEST_CASE("senders are allowed by address or by network, and by default from loopback only") {
  const AllowList usual({});
  CHECK((usual.admits("127.0.0.9") && usual.admits("::1") && usual.admits("::ffff:127.0.0.1")));
  CHECK_FALSE(usual.admits("192.0.2.1"));
  const AllowList listed({"192.0.2.16/28", "2001:db8::7"});
  CHECK((listed.admits("192.0.2.31") && listed.admits("2001:db8::7")));
  for (const char* other : {"192.0.2.32", "2001:db8::8", "127.0.0.1"})
    CHECK_FALSE(listed.admits(other));
  CHECK_THROWS_WITH(AllowList({"192.0.2.0/33"}), doctest::Contains("is not a network"));
}

TEST_CASE("a datagram that is cut short anywhere gives no position") {
  const Bytes message = osc("/adm/obj/1/xyz", {1, 1, 1});
  for (const auto& [format, whole] :
       {std::pair{SensorFormat::kAdmOsc, message},
        {SensorFormat::kAdmOsc, bundle({message})},
        {SensorFormat::kPosiStageNet, psn(psn_tracker(1, 1, 1, 1, 1))}}) {
    SensorReader reader = reader_for({.format = format});
    for (std::size_t size = 0; size < whole.size(); ++size) {
      const Bytes part = whole.substr(0, size);
      CHECK((reader.read(part).empty() || is_unreadable(reader, part)));
    }
  }
}

TEST_CASE("OSC wildcards match within one part of an address") {
  for (const char* pattern :
       {"/adm/obj/*/x", "/adm/obj/1?/x", "/*/*/[0-3][!13]/{y,x}", "/adm/obj/*2*/x*"})
    CHECK_MESSAGE(osc_matches(pattern, "/adm/obj/12/x"), pattern);
  for (const char* pattern : {"/adm/*/x", "/adm/obj/?/x", "/adm/obj/1[!2]/x", "/adm/obj/{1,2}/x",
                              "/adm/obj/[12/x", "/adm/obj/12?x", "/adm/obj/{}/x", "/adm/obj/1[]/x"})
    CHECK_FALSE_MESSAGE(osc_matches(pattern, "/adm/obj/12/x"), pattern);
  CHECK_FALSE(osc_matches("/" + std::string(500, '*') + "b", "/" + std::string(40, 'a')));
}

TEST_CASE("OSC is written as its specification says, and strings and truths are read") {
  const Bytes message = osc_text("/a") + osc_text(",fis") + big(0.5F) + big(7) + osc_text("text");
  CHECK(encode_osc("/a", {0.5F, 7, "text"}) == message);
  CHECK(parse_osc(message)->at(0).texts == std::vector<std::string>{"", "", "text"});
  CHECK(parse_osc(osc_text("/a") + osc_text(",TF"))->at(0).numbers == std::vector{1.0, 0.0});
}

TEST_CASE("ADM-OSC follows wildcards, and answers queries") {
  SensorReader reader = reader_for({.id = 2});
  CHECK(gives(reader, osc("/adm/obj/*/xyz", {0, 0.5F, 0}), {0.5, 0, 0}));
  CHECK(reader.replies().empty());
  CHECK(reader.read(osc("/adm/obj/{1,3}/x", {1})).empty());
  CHECK(reader.read(osc("/adm/obj/[1-4]/{xyz,dist}", {})).empty());
  CHECK(reader.replies() ==
        std::vector{osc("/adm/obj/2/xyz", {0, 0.5F, 0}), osc("/adm/obj/2/dist", {0.5F})});
  reader.read(osc("/adm/obj/1/xyz", {}));
  CHECK(reader.replies().empty());
}

Bytes opentrack(double x, double yaw = 0) {
  return little(x) + Bytes(16, '\0') + little(yaw) + Bytes(16, '\0');
}

TEST_CASE("neither stopping OpenTrack nor centring it moves the source") {
  SensorReader reader = reader_for({.format = SensorFormat::kOpenTrack});
  for (const double x : {-8.0, -4.5, -1.0, 2.5, 6.0, 6.1, 6.2})
    CHECK(gives(reader, opentrack(x), {0, -x / 100, 0}));
  CHECK(reader.read(opentrack(0)).empty());
  CHECK(gives(reader, opentrack(0.1), {0, -0.063, 0}));
  CHECK(reader.opentrack().recenterings() == 1);

  SensorReader follower =
      reader_for({.format = SensorFormat::kOpenTrack, .follow_centering = true});
  follower.read(opentrack(6));
  CHECK(gives(follower, opentrack(0.1), {0, -0.001, 0}));
}

TEST_CASE("an axis that OpenTrack clips is noticed") {
  SensorReader reader = reader_for({.format = SensorFormat::kOpenTrack});
  for (int step = 0; step < 60; ++step) reader.read(opentrack(step / 2.0, step));
  CHECK(reader.opentrack().clipped() == 0);
  for (int step = 0; step < 60; ++step) reader.read(opentrack(30, step));
  CHECK(reader.opentrack().clipped() > 0);
}

}  // namespace
}  // namespace roomwire
