#include "echo/howl_guard.hpp"

#include <cmath>
#include <utility>

namespace roomwire {
namespace {

constexpr double kFrameS = 0.04;

/// Levels are the power of all channels together, in dBFS. Under this one, nothing is suspected.
constexpr double kQuietDb = -42;
constexpr double kProgrammeFallDbPerS = 0.3;
constexpr double kStepDb = 2.5;
constexpr int kSteps = 5;
/// If the sound is loud already, or the loop has rung lately.
constexpr int kStepsIfWary = 3;
constexpr double kLoudDb = -16;
/// A howl's steps last between these times. A note's attack is shorter, and music is slower.
constexpr double kShortestStepS = 0.06;
constexpr double kLongestStepS = 2;
/// A loop that climbs too fast or too slowly for that ends up in the limiter.
constexpr float kFullScale = 0.85F;
constexpr double kLongestAtFullScaleS = 0.2;

constexpr double kDipDb = 24;
/// Long enough for a round trip, and for both rooms to fall quiet.
constexpr double kDipS = 0.5;
constexpr double kLoopFallsDb = 8;
constexpr double kTrustS = 3;

constexpr double kTripDb = 6;
constexpr double kMostReductionDb = 42;
constexpr double kHoldS = 4;
/// Slowly, while it may ring again.
constexpr double kReleaseDbPerS = 0.25;
constexpr double kSafeReleaseDbPerS = 3;
constexpr double kDipGlideS = 0.01;

}  // namespace

HowlGuard::HowlGuard(double sample_rate) : sample_rate_(sample_rate), programme_db_(kQuietDb) {}

void HowlGuard::turn_down(View feeds) {
  const auto frames = static_cast<double>(feeds.frames());
  frame_.received += energy(feeds);
  frame_.frames += feeds.frames();

  const double wanted = gain_from_decibels(-reduction_db_ - (dip_s_ > 0 ? kDipDb : 0));
  const double gap = (gain_ - wanted) * std::exp(-frames / (kDipGlideS * sample_rate_));
  const float from =
      std::exchange(gain_, static_cast<float>(wanted + (std::abs(gap) > 1e-4 ? gap : 0)));
  const float step = (gain_ - from) / static_cast<float>(frames);
  for (std::size_t channel = 0; channel < feeds.channels(); ++channel) {
    float gain = from;
    for (float& sample : feeds[channel]) {
      frame_.peak = std::max(frame_.peak, std::abs(sample));
      sample *= gain += step;
    }
  }
}

void HowlGuard::listen(ConstView sent, bool cancelling) {
  frame_.sent += energy(sent);
  const auto frames = static_cast<double>(frame_.frames);
  if (frames < kFrameS * sample_rate_) return;
  const Frame frame = std::exchange(frame_, {});
  judge({decibels(frame.received / frames), decibels(frame.sent / frames)},
        frame.peak >= kFullScale, cancelling, frames / sample_rate_);
}

void HowlGuard::judge(const Levels& now, bool at_full_scale, bool cancelling, double seconds) {
  if (dip_s_ > 0) {
    dip_peak_db_ = std::max(dip_peak_db_, now.received_db);
    dip_s_ -= seconds;
    if (dip_s_ <= 0) end_dip(now);
    return;
  }
  trusting_s_ -= seconds;
  // Peaks at full scale count for more than the gaps between them.
  at_full_scale_s_ = std::max(0.0, at_full_scale_s_ + (at_full_scale ? seconds : -seconds / 2));
  const bool suspect = climbs(now, seconds) || at_full_scale_s_ > kLongestAtFullScaleS;
  if (!suspect) return release(cancelling, seconds);

  steps_ = 0;
  at_full_scale_s_ = 0;
  if (cancelling || (trusting_s_ > 0 && now.received_db < dip_peak_db_ + kStepDb)) {
    programme_db_ = std::max(programme_db_, now.received_db);
  } else {
    dip_s_ = kDipS;
    dip_peak_db_ = now.received_db;
  }
}

bool HowlGuard::climbs(const Levels& now, double seconds) {
  since_step_s_ += seconds;
  if (steps_ > 0 && since_step_s_ > kLongestStepS) {
    programme_db_ = last_step_db_;
    steps_ = 0;
  }
  if (steps_ == 0) {
    programme_db_ = std::max(kQuietDb, programme_db_ - kProgrammeFallDbPerS * seconds);
    if (now.received_db <= programme_db_) return false;
    first_step_ = now;
  } else if (now.received_db < last_step_db_ - 4 * kStepDb) {
    since_step_s_ = kLongestStepS;  // It has died away by itself.
    return false;
  } else if (now.received_db < last_step_db_ + kStepDb || since_step_s_ < kShortestStepS) {
    return false;
  }
  last_step_db_ = now.received_db;
  since_step_s_ = 0;
  const bool wary = reduction_db_ > 0 || now.received_db > kLoudDb;
  // In a loop, what is sent climbs with what is received.
  return ++steps_ >= (wary ? kStepsIfWary : kSteps) &&
         now.sent_db - first_step_.sent_db > (now.received_db - first_step_.received_db) / 2;
}

void HowlGuard::end_dip(const Levels& now) {
  dip_s_ = 0;
  // The far players go on meanwhile, so a loop that had not climbed far cannot fall far.
  const double climb_db = std::max(dip_peak_db_ - first_step_.received_db, 2 * kStepDb);
  if (now.received_db > dip_peak_db_ - std::min(kLoopFallsDb, climb_db / 2)) {
    programme_db_ = dip_peak_db_;
    trusting_s_ = kTrustS;
    return;
  }
  reduction_db_ = std::min(reduction_db_ + kTripDb, kMostReductionDb);
  holding_s_ = kHoldS;
  ++trips_;
}

void HowlGuard::release(bool cancelling, double seconds) {
  holding_s_ -= seconds;
  if (holding_s_ > 0) return;
  const double rate = cancelling ? kSafeReleaseDbPerS : kReleaseDbPerS;
  reduction_db_ = std::max(0.0, reduction_db_ - rate * seconds);
}

}  // namespace roomwire
