#include <fmt/core.h>

#include "config/room_arguments.hpp"
#include "config/scene_loader.hpp"
#include "field/learn/learned_store.hpp"
#include "files/input_error.hpp"
#include "room-tool/verbs/verbs.hpp"
#include "room/open_bank.hpp"

namespace roomwire {
namespace {

struct LearnedArguments {
  std::filesystem::path save;
  bool reset = false;
};

void show_learned(const Settings& settings, const LearnedArguments& arguments) {
  const std::filesystem::path file = LearnedStore::file_for(settings.file);
  if (!arguments.reset || !arguments.save.empty()) {
    const Scene scene = load_scene(settings, TrackFiles::kIgnore).scene;
    const auto learned = LearnedStore(file, scene.responses()).load();
    if (!learned && arguments.save.empty()) {
      return fmt::print("Nothing has been learned for {}.\n", settings.file.string());
    }
    if (!learned) {
      throw InputError(fmt::format(
          "nothing has been learned for {} by this user; run its encoder while the players play",
          settings.file.string()));
    }
    fmt::print("{} holds responses that reached a field SNR of {:.1f} dB.\n", file.string(),
               learned->fit_db);
    if (!arguments.save.empty()) {
      save_as_bank(learned->responses, scene, wav_bank_table(arguments.save));
      fmt::print("Saved them as a bank in {}.\n", arguments.save.string());
    }
  }
  if (!arguments.reset) return;
  LearnedStore(file, {}).forget();
  fmt::print("The next start of {} begins from its bank.\n", settings.file.string());
}

}  // namespace

void add_learned_verb(Command tool) {
  Command verb = tool.verb("learned", "Show, save or forget what a room's encoder has learned");
  const RoomArguments room(verb);
  const auto arguments = std::make_shared<LearnedArguments>();
  verb.option("--save", arguments->save, "Write it as a new bank in this folder")
      .flag("--reset", arguments->reset, "Forget it. Stop the encoder first")
      .run([room, arguments] { show_learned(room.load(), *arguments); });
}

}  // namespace roomwire
