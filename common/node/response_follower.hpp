#pragma once

#include <atomic>
#include <map>
#include <mutex>

#include "field/render/renderer.hpp"
#include "stream/wire/description.hpp"
#include "stream/wire/responses.hpp"

namespace roomwire {

/// Keeps a decoder's renderer on the responses that the encoder uses. While it lacks them, the
/// renderer stays with what it has. Any thread but the audio thread may call it.
class ResponseFollower {
 public:
  /// If the renderer has responses, they are the bank's.
  ResponseFollower(const StreamDescription& stream, Renderer& renderer);

  /// False if the bytes are not responses of this stream.
  bool take(ResponseId id, std::string_view bytes);
  /// `now` is the emission sample that is being played.
  void follow(ResponseSwitch change, std::int64_t now);
  /// Call it now and then: the renderer takes only so many changes at once.
  void retry();

  /// These never wait.
  bool lacks_bank() const { return lacks_bank_; }
  std::optional<ResponseId> playing() const;

 private:
  using Held = std::map<ResponseId, std::shared_ptr<const FilterMatrix>>;

  Held::const_iterator best() const;
  void stage_best();

  const StreamDescription& stream_;
  Renderer& renderer_;
  bool lacks_bank_;

  std::mutex mutex_;
  Held held_;
  ResponseSwitch wanted_;
  /// Twice the version, and one more for a preview; negative for none.
  std::atomic<std::int64_t> playing_{-1};
};

}  // namespace roomwire
