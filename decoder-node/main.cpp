#include "decoder-node/decoder.hpp"
#include "node/node.hpp"

int main(int argc, char** argv) {
  using namespace roomwire;
  bool once = false;
  const auto make = [&](const PipelineContext& context) { return make_decoder(context, once); };
  return run_program(
      "decoder-node", "Receives far rooms' sources, and plays their sound field.", argc, argv,
      [&](Command command) {
        define_node(command, NodeKind::kDecoder, make).flag("--listen", "network.listen");
        command.flag("--once", once, "Exit when the first stream has ended and rung out");
      });
}
