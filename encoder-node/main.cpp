#include "encoder-node/encoder.hpp"
#include "node/node.hpp"

int main(int argc, char** argv) {
  using namespace roomwire;
  return run_program("encoder-node",
                     "Extracts a room's sources from its microphones, and sends them.", argc, argv,
                     [](Command command) {
                       define_node(command, NodeKind::kEncoder, make_encoder)
                           .flag("--to", "network.to")
                           .flag("--loop", "audio.input.loop")
                           .flag("--codec", "stream.codec")
                           .flag("--bitrate", "stream.bitrate_kbps")
                           .flag("--frame-ms", "stream.frame_ms");
                     });
}
