#include "room-tool/take_replay.hpp"

#include <fmt/core.h>

#include <cmath>

#include "dsp/kernels.hpp"
#include "files/input_error.hpp"
#include "stream/wire/lanes.hpp"

namespace roomwire {

TakeReplay::TakeReplay(const std::filesystem::path& take, std::size_t sources, double sample_rate)
    : field_(read_take_field(take)),
      sources_(sources),
      shape_{.name = take.string(), .sample_rate = sample_rate} {
  for (const std::filesystem::path& file : files()) {
    const SoundReader sound(file);
    if (shape_.channels == 0) shape_.channels = sound.channels();
    if (sound.channels() != shape_.channels || sound.sample_rate() != sample_rate) {
      throw InputError(fmt::format(
          "{}: it has {} channels at {:g} Hz, where the take and the room need {} at {:g} Hz; "
          "restore it, or set 'sample_rate'",
          file.string(), sound.channels(), sound.sample_rate(), shape_.channels, sample_rate));
    }
    if (file != field_.ambience && sources > 0) {
      shape_.taps = std::max(shape_.taps, sound.frames() / sources);
    }
  }
  if (field_.microphones.size() == shape_.channels) shape_.microphones = field_.microphones;
  if (!field_.ambience.empty()) ambience_.emplace(field_.ambience);
  if (field_.withheld.empty()) return;
  if (withheld_.emplace(field_.withheld).channels() != 1) {
    throw InputError(field_.withheld.string() + ": it must have one channel; restore it");
  }
}

void TakeReplay::withhold_from(View sources) {
  if (!withheld_) return;
  Signal shares(1, sources.frames());
  withheld_->read(shares);
  withhold(shares, sources);
}

std::vector<std::filesystem::path> TakeReplay::files() const {
  std::vector<std::filesystem::path> files;
  if (!field_.ambience.empty()) files.push_back(field_.ambience);
  for (const TakeField::Responses& responses : field_.responses) files.push_back(responses.file);
  return files;
}

FilterMatrix TakeReplay::next_responses() {
  return read_take_responses(field_.responses[next_++].file, sources_);
}

std::unique_ptr<Renderer> TakeReplay::renderer(Renderer::Options options) {
  options.staged_taps = shape_.taps;
  const bool at_once = !field_.responses.empty() && field_.responses.front().seconds <= 0;
  return std::make_unique<Renderer>(sources_, shape_.channels, options,
                                    at_once ? next_responses() : FilterMatrix());
}

void TakeReplay::require_microphones(const Bank::Shape& bank) const {
  if (bank.channels == shape_.channels) return;
  throw InputError(fmt::format(
      "{}: it was recorded with {} microphones, and {} has {}; use its own room, or give "
      "--ignore-tracks",
      shape_.name, shape_.channels, bank.name, bank.channels));
}

ConstView TakeReplay::prepare(Renderer& renderer, std::int64_t frame, std::size_t block,
                              float gain) {
  if (next_ < field_.responses.size() && renderer.can_stage()) {
    const std::int64_t at = std::llround(field_.responses[next_].seconds * shape_.sample_rate);
    if (at < frame + static_cast<std::int64_t>(block)) renderer.stage(next_responses(), at);
  }
  if (!ambience_) return {};
  if (block_.frames() != block) block_ = Signal(shape_.channels, block);
  ambience_->read(block_);
  scale_and_add(block_.samples(), gain, block_.samples(), 0);
  return block_;
}

}  // namespace roomwire
