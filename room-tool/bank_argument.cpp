#include "room-tool/bank_argument.hpp"

#include "config/scene_loader.hpp"
#include "files/atomic_file.hpp"
#include "files/input_error.hpp"
#include "files/text.hpp"

namespace roomwire {

BankSpec stored_bank_spec(const std::filesystem::path& path) {
  const std::string extension = lower_case(path.extension().string());
  if (extension != ".yaml" && extension != ".yml") return bank_spec_of(path);
  BankSpec spec = bank_spec(load_settings({.room = path}));
  spec.sample_rate.reset();
  spec.remove_dc = false;
  spec.cut_at_noise_floor = false;
  return spec;
}

std::filesystem::path writable_bank_table(const Settings& settings) {
  if (settings.bank.wav.empty())
    throw InputError("say which bank to add to, with --bank FOLDER or 'bank.wav' in the room file");
  std::filesystem::path table = wav_bank_table(settings.bank.wav);
  require_writable(table);
  return table;
}

Vec3 source_position(const Settings& settings, const std::string& name) {
  const auto source = std::ranges::find(settings.sources, name, &SourceSettings::name);
  if (source == settings.sources.end() || !source->position) {
    throw InputError("the room file has no source " + in_quotes(name) +
                     " with a position; check --source");
  }
  return *source->position;
}

}  // namespace roomwire
