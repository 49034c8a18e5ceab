#include "tests/support/pipewire.hpp"

#include <fmt/core.h>

#include <cstdlib>
#include <stdexcept>

namespace roomwire::test {
namespace {

constexpr std::string_view kConfiguration = R"(
context.properties = { core.daemon = true, core.name = pipewire-0, support.dbus = false }
context.spa-libs = {
  audio.convert.* = audioconvert/libspa-audioconvert
  support.* = support/libspa-support
}
context.modules = [
  { name = libpipewire-module-rt, flags = [ ifexists nofail ] }
  { name = libpipewire-module-protocol-native }
  { name = libpipewire-module-metadata }
  { name = libpipewire-module-spa-node-factory }
  { name = libpipewire-module-client-node }
  { name = libpipewire-module-access }
  { name = libpipewire-module-adapter }
  { name = libpipewire-module-link-factory }
]
context.objects = [
  { factory = metadata, args = { metadata.name = default } }
  { factory = spa-node-factory
    args = { factory.name = support.node.driver, node.name = clock, node.group = pipewire.dummy,
             priority.driver = 20000 } }
]
)";

void command(const Arguments& words) {
  const Outcome outcome = run(words);
  if (outcome.status != 0) throw std::runtime_error(words[0] + " failed: " + outcome.output);
}

std::string node_name(const std::string& card) {
  return fmt::format("card-{}", std::hash<std::string>()(card));
}

void create_node(const std::string& node, std::string_view kind, const std::string& card,
                 const std::string& positions) {
  command({"pw-cli", "create-node", "adapter",
           fmt::format(R"({{ factory.name = support.null-audio-sink, media.class = {},
                             node.name = {}, node.description = "{}", audio.position = [ {} ],
                             object.linger = true, adapter.auto-port-config = {{
                               mode = dsp, monitor = true, position = preserve }} }})",
                       kind, node, card, positions)});
  const std::string last =
      fmt::format("{}:{}_{}", node, kind == "Audio/Sink" ? "monitor" : "capture",
                  positions.substr(positions.rfind(' ') + 1));
  eventually([&] { return run({"pw-link", "--output"}).says(last); });
}

}  // namespace

Variable::Variable(std::string name, const std::string& value) : name_(std::move(name)) {
  if (const char* before = std::getenv(name_.c_str())) before_ = before;
  setenv(name_.c_str(), value.c_str(), 1);
}

Variable::~Variable() {
  before_ ? setenv(name_.c_str(), before_->c_str(), 1) : unsetenv(name_.c_str());
}

PipeWire::PipeWire() {
  environment_.emplace_back("PIPEWIRE_RUNTIME_DIR", folder_.path());
  environment_.emplace_back("PIPEWIRE_REMOTE", folder_ / "pipewire-0");
  environment_.emplace_back("DISABLE_RTKIT", "1");
  const std::string libraries = run({"pw-jack", "printenv", "LD_LIBRARY_PATH"}).output;
  environment_.emplace_back("LD_LIBRARY_PATH", libraries.substr(0, libraries.find('\n')));
  process_.emplace(Arguments{"pipewire", "-c", folder_.write("pipewire.conf", kConfiguration)});
  eventually([&] { return !process_->running() || run({"pw-cli", "info", "0"}).status == 0; });
  if (!process_->running())
    throw std::runtime_error("PipeWire did not start: " + process_->output());
}

void PipeWire::plug(const std::string& card, const std::string& positions) {
  create_node(node_name(card), "Audio/Sink", card, positions);
}

void PipeWire::plug_inputs(const std::string& card, const std::string& positions) {
  create_node(node_name(card) + "-in", "Audio/Source/Virtual", card, positions);
}

void PipeWire::unplug(const std::string& card) {
  command({"pw-cli", "destroy", node_name(card)});
}

void PipeWire::force_period(std::size_t frames) {
  command({"pw-metadata", "-n", "settings", "0", "clock.force-quantum", std::to_string(frames)});
}

}  // namespace roomwire::test
