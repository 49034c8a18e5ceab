#pragma once

#include "config/settings.hpp"
#include "field/render/renderer.hpp"
#include "node/take_field.hpp"

namespace roomwire {

/// Gives a renderer what a take holds beside its sources: the ambience, and each change of
/// responses at its time.
class TakeReplay {
 public:
  /// Throws InputError if the take's files are damaged or disagree.
  TakeReplay(const std::filesystem::path& take, std::size_t sources, double sample_rate);

  /// Whether it replays with no bank. If so, shape() describes its room, and renderer() serves.
  bool is_complete() const { return sources_ == 0 || !field_.responses.empty(); }
  const Bank::Shape& shape() const { return shape_; }
  std::unique_ptr<Renderer> renderer(Renderer::Options options);

  /// Throws InputError unless the bank has the take's microphones.
  void require_microphones(const Bank::Shape& bank) const;

  bool has_ambience() const { return ambience_.has_value(); }
  std::vector<std::filesystem::path> files() const;

  /// Before each block. Returns its ambience, times `gain`.
  ConstView prepare(Renderer& renderer, std::int64_t frame, std::size_t block, float gain);
  /// Takes from the next block of sources the share that the ambience holds too.
  void withhold_from(View sources);

 private:
  FilterMatrix next_responses();

  TakeField field_;
  std::size_t sources_;
  Bank::Shape shape_;
  std::optional<SoundReader> ambience_;
  std::optional<SoundReader> withheld_;
  Signal block_;
  std::size_t next_ = 0;
};

}  // namespace roomwire
