#pragma once

#include "files/sound_file.hpp"
#include "tests/support/scratch_folder.hpp"

namespace roomwire::test {

/// Writes room.yaml: one source, and two microphones that hear it at once and without echo. What
/// the microphones get is therefore what the loudspeakers should play.
inline void write_plain_room(const ScratchFolder& folder) {
  Signal response(2, 256);
  response[0][48] = response[1][48] = 1;
  write_sound(folder / "response.wav", response, 48000);
  folder.write("positions.csv", "file,x,y,z\nresponse.wav,1,0,0\n");
  folder.write("room.yaml",
               "bank: {wav: positions.csv}\n"
               "sources: [{name: voice, position: [1, 0, 0]}]\n");
}

}  // namespace roomwire::test
