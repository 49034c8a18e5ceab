#pragma once

#include "config/settings.hpp"
#include "field/render/renderer.hpp"
#include "stream/wire/description.hpp"

namespace roomwire {

/// Builds the renderers for one far room's streams: through this site's copy of its bank if that
/// is the encoder's, and else through the responses that the stream brings.
class RoomRenderers {
 public:
  /// Reads the bank's shape, if the settings name one. Throws InputError.
  explicit RoomRenderers(Settings settings);

  /// These two: as far as the room file says.
  std::optional<std::size_t> microphones() const { return microphones_; }
  const std::vector<Vec3>& microphone_places() const { return places_; }

  /// The stream that the room file leads us to expect, if it has a bank.
  std::optional<StreamDescription> expected(const Progress& progress);

  /// Throws InputError if the stream needs a bank, and this site has none.
  void require_playable(const StreamDescription& stream) const;

  /// One thread at a time. `last` may be null. Throws InputError if the stream cannot be played on
  /// that many feeds.
  std::unique_ptr<Renderer> build(const StreamDescription& stream, std::size_t feeds,
                                  const Pace& pace, const Renderer* last, const Progress& progress);

 private:
  std::shared_ptr<const Bank> bank_for(const StreamDescription& stream);
  FilterMatrix playback_for(const StreamDescription& stream, const Bank* bank) const;

  Settings settings_;
  /// Its bank may be null.
  Scene scene_;
  /// These two never change, so any thread may ask for them.
  std::vector<Vec3> places_;
  std::optional<std::size_t> microphones_;
  std::uint64_t fingerprint_ = 0;
  std::uint32_t cleaning_;
};

}  // namespace roomwire
