#include <set>

#include "config/keys/areas.hpp"

namespace roomwire {
namespace {

void transform_keys(Section& keys, Transform& transform) {
  using enum Axis;
  keys.value("scale", transform.scale,
             "Metres for each unit that the sensor sends: one number, or one for each of its "
             "axes. A scale of 0 ignores an axis.")
      .range(-kFarthestMetres, kFarthestMetres)
      .count(1, 3);
  keys.choice("axes", transform.axes,
              {{"x", kX}, {"y", kY}, {"z", kZ}, {"-x", kMinusX}, {"-y", kMinusY}, {"-z", kMinusZ}},
              "The sensor's axes that point along the room's x, y and z.")
      .count(3, 3)
      .by_default("the format's own");
  keys.value("rotation", transform.rotation,
             "Degrees by which readings are then turned, counter-clockwise about z.")
      .range(-360, 360);
  keys.value("offset", transform.offset, "Where the sensor's origin is in the room.");
  keys.check([&] {
    if (transform.scale.size() == 2) keys.fail("scale", "'scale' takes one number or three");
    std::set<int> used;
    for (const Axis axis : transform.axes) used.insert(std::abs(static_cast<int>(axis)));
    if (used.size() != transform.axes.size()) {
      keys.fail("axes", "'axes' must name each of x, y and z once, as in [y, -x, z]");
    }
  });
}

void check_format(const Section& keys, const SensorSettings& sensor) {
  using enum SensorFormat;
  const auto only_if = [&](bool applies, const std::string& key) {
    if (!applies && keys.given(key)) keys.fail(key, "this format has no '" + key + "'; remove it");
  };
  only_if(sensor.format == kOsc, "address");
  only_if(sensor.format == kAdmOsc || sensor.format == kPosiStageNet, "id");
  only_if(sensor.format == kAdmOsc, "reply_port");
  only_if(sensor.format == kOpenTrack, "follow_centering");
  only_if(sensor.format == kCsv, "file");
  for (const char* key : {"listen", "interface", "allow", "smoothing_ms", "max_speed"}) {
    only_if(sensor.is_live(), key);
  }
  if (sensor.format == kOsc && !sensor.address.starts_with('/')) {
    keys.fail("address", "plain OSC needs an 'address' that starts with a slash, as in /tracker/1");
  }
  if (sensor.format == kCsv && sensor.file.empty()) keys.fail("", "a CSV track needs a 'file'");
  if (sensor.format == kAdmOsc && sensor.id == 0) keys.fail("id", "ADM-OSC objects count from 1");
}

}  // namespace

void sensor_keys(Section& keys, SensorSettings& sensor) {
  using enum SensorFormat;
  keys.choice("format", sensor.format,
              {{"adm-osc", kAdmOsc},
               {"osc", kOsc},
               {"posistagenet", kPosiStageNet},
               {"opentrack", kOpenTrack},
               {"csv", kCsv}},
              "What the sensor sends.");
  keys.parsed("listen", sensor.listen, checked_address,
              "ADDR:PORT on which readings arrive, or a multicast group. Sources may share one.")
      .by_default("loopback, on the format's usual port");
  keys.value("interface", sensor.interface, "The network interface on which a group is joined.");
  keys.value("allow", sensor.allow,
             "The senders that may move the source: addresses, or networks such as 10.0.0.0/24.")
      .by_default("this machine's loopback");
  keys.value("id", sensor.id, "The ADM-OSC object or the PosiStageNet tracker to follow.")
      .range(0, 65535);
  keys.value("reply_port", sensor.reply_port,
             "The port to which ADM-OSC queries are answered, beside the one that they came from.")
      .range(1, 65535);
  keys.value("follow_centering", sensor.follow_centering,
             "Centring OpenTrack moves the source to `offset`. Otherwise it stays where it is.");
  keys.value("address", sensor.address, "The OSC address that carries 2 or 3 numbers.");
  keys.value("file", sensor.file, "The table of a CSV track, with the columns t, x, y and z.");
  transform_keys(keys, sensor.transform);
  keys.value("latency_ms", sensor.latency_ms, "How old a reading is when it arrives.")
      .range(-1000, 1000);
  keys.value("smoothing_ms", sensor.smoothing_ms,
             "The span of readings from which the path is predicted. More is steadier with a "
             "noisy sensor, and slower to follow a turn.")
      .range(10, 1000);
  keys.value("max_speed", sensor.max_speed,
             "Metres in a second. A reading that implies more is dropped as a jump.")
      .above(0, 1000);
  keys.check([&] {
    check_format(keys, sensor);
    sensor.complete();
  });
}

}  // namespace roomwire
