#include "room-tool/bank_argument.hpp"

#include "config/scene_loader.hpp"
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

}  // namespace roomwire
