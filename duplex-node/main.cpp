#include "duplex-node/duplex.hpp"
#include "node/node.hpp"

int main(int argc, char** argv) {
  using namespace roomwire;
  std::filesystem::path invitation;
  const auto make = [&](const PipelineContext& context) {
    return make_duplex(context, invitation);
  };
  return run_program(
      "duplex-node",
      "Sends this room and plays the far ones, on one sound card, with echo cancellation.", argc,
      argv, [&](Command command) {
        define_node(command, NodeKind::kDuplex, make)
            .flag("--input", "audio.input.file")
            .flag("--listen", "network.listen")
            .flag("--to", "network.to")
            .flag("--loop", "audio.input.loop")
            .flag("--codec", "stream.codec")
            .flag("--bitrate", "stream.bitrate_kbps")
            .flag("--frame-ms", "stream.frame_ms")
            .flag("--sound-check", "echo.sound_check.when");
        command.option("--join", invitation,
                       "Call the site that wrote this file with 'room-tool invite'");
      });
}
