#include "node/response_follower.hpp"

#include <cmath>

#include "dsp/resample.hpp"
#include "dsp/swapping_convolver.hpp"
#include "field/learn/response_codec.hpp"

namespace roomwire {
namespace {

/// A switch that is further ahead than this many seconds would hold up all later ones.
constexpr double kLongestNotice = 5;

}  // namespace

ResponseFollower::ResponseFollower(const StreamDescription& stream, Renderer& renderer)
    : stream_(stream),
      renderer_(renderer),
      lacks_bank_(stream.response_taps > 0 && renderer.responses(0) == nullptr),
      wanted_{.sample = SwappingConvolver::kAtOnce} {
  if (lacks_bank_) return;
  held_[{}] = renderer.responses(0);
  playing_ = 0;
}

bool ResponseFollower::take(ResponseId id, std::string_view bytes) {
  if (stream_.response_taps == 0) return false;
  const double rate = stream_.converted_from.value_or(stream_.sample_rate);
  const std::size_t taps = resampled_frames(stream_.response_taps + 2, stream_.sample_rate, rate);
  auto responses =
      decode_responses(bytes, response_limits(stream_.microphones, taps, stream_.gains));
  if (!responses) return false;
  for (Signal& response : *responses) {
    if (stream_.converted_from) response = resample_response(response, rate, stream_.sample_rate);
  }

  const std::scoped_lock lock(mutex_);
  std::erase_if(held_, [&](const auto& entry) {
    const std::uint32_t version = entry.first.version;
    return version != 0 && version != wanted_.version && version != id.version;
  });
  held_.try_emplace(id, std::make_shared<const FilterMatrix>(std::move(*responses)));
  stage_best();
  return true;
}

void ResponseFollower::follow(ResponseSwitch change, std::int64_t now) {
  const std::scoped_lock lock(mutex_);
  wanted_ = change;
  if (change.sample > now + std::llround(kLongestNotice * stream_.sample_rate)) {
    wanted_.sample = SwappingConvolver::kAtOnce;
  }
  stage_best();
}

void ResponseFollower::retry() {
  const std::scoped_lock lock(mutex_);
  stage_best();
}

/// A full coding sorts before its preview.
ResponseFollower::Held::const_iterator ResponseFollower::best() const {
  const auto wanted = held_.lower_bound({wanted_.version});
  if (wanted != held_.end() && wanted->first.version == wanted_.version) return wanted;
  if (playing() || held_.empty()) return held_.end();
  return held_.lower_bound({held_.rbegin()->first.version});
}

void ResponseFollower::stage_best() {
  const auto found = best();
  if (found == held_.end() || found->first == playing() || !renderer_.can_stage()) return;
  const auto& [id, responses] = *found;
  const bool timed = playing() && id.version == wanted_.version;
  renderer_.stage(*responses, timed ? wanted_.sample : SwappingConvolver::kAtOnce);
  playing_ = 2 * std::int64_t{id.version} + (id.preview ? 1 : 0);
}

std::optional<ResponseId> ResponseFollower::playing() const {
  const std::int64_t packed = playing_;
  if (packed < 0) return std::nullopt;
  return ResponseId{static_cast<std::uint32_t>(packed / 2), packed % 2 == 1};
}

}  // namespace roomwire
