#include "config/keys/areas.hpp"

namespace roomwire {
namespace {

void far_room_keys(Section& keys, FarRoomSettings& far) {
  keys.value("name", far.name, "What logs and pages call it.").by_default("its room file's name");
  keys.value(
      "room", far.room,
      "Its room file, from which its bank and sources are taken. Sources that stand need none.");
  keys.parsed("listen", far.listen, checked_address, "ADDR:PORT on which its stream arrives.");
  keys.section("relay", far.relay, relay_keys, "The relay that carries its stream.");
  keys.value("from", far.from,
             "In `duplex-node`: the HOST or HOST:PORT from which it calls this site's port.")
      .by_default("the next site to call");
  keys.alternatives({"listen", "relay", "from"});
  keys.value("key_file", far.key_file, "The key that seals its stream.")
      .by_default("`security.key_file`");
  keys.value("gain_db", far.gain_db, "A change of its level.").range(-120, 40);
  keys.value("mute", far.mute, "Silences it.");
  keys.check([&] {
    if (far.name.empty()) far.name = far.room.stem();
    if (far.name.empty()) keys.fail("", "a far room needs a 'name' or a 'room'");
  });
}

void recording_keys(Section& keys, RecordingSettings& recording) {
  keys.value("file", recording.file,
             "A WAV file for the sources, beside which their tracks, responses and ambience are "
             "written. If the name is "
             "taken, a number is added to it.");
}

}  // namespace

void declare_node_keys(Section& keys, Settings& settings) {
  keys.section("far_rooms", settings.far_rooms, far_room_keys,
               "Rooms that a decoder plays at once. The room file's own joins them only if "
               "`network.listen` is given too.")
      .count(0, 64);
  keys.section("recording", settings.recording, recording_keys,
               "What a node records, for `room-tool render` to replay.");
}

}  // namespace roomwire
