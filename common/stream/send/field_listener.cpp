#include "stream/send/field_listener.hpp"

#include <algorithm>

namespace roomwire {
namespace {

constexpr double kFieldLevelMemory = 0.5;
/// A programme that is 15 dB louder than the last shows that the last was only the room's noise.
constexpr double kNewProgramme = 30;
constexpr float kMostRenderedShare = 10;
/// The weights of one excerpt in means over 60 ms, 0.5 s and 2 s.
constexpr float kQuickly = 0.3F;
constexpr float kMiddling = 0.04F;
constexpr float kSlowly = 0.01F;
/// Opus keeps the level of each band of what it codes, which hides much of its noise. It cannot do
/// that for the sum of the residual and the sources, least of all where they should cancel.
constexpr float kResidualPenalty = 2;
/// What responses get wrong is the level of single harmonics, which no critical band averages out.
constexpr float kOmissionPenalty = 1.8F;
/// What a band that is too loud by its own level costs, over what noise of that level does.
constexpr Bands kExcessPenalties{0.6F, 0.8F, 1.4F, 2.3F, 3.5F, 4.5F, 5.5F, 7, 7, 0};

}  // namespace

FieldListener::FieldListener(const Format& format, std::size_t microphones, std::size_t ahead,
                             bool residual)
    : framing_(framing_of(format)),
      ahead_(ahead),
      centred_microphones_(framing_, microphones),
      centred_residual_(framing_, residual ? microphones : 0),
      history_(microphones, framing_.overlap + framing_.frame + ahead),
      meter_(framing_),
      bandwidth_(format, microphones),
      masking_{std::vector<Bands>(microphones)},
      field_statistics_(framing_, microphones) {
  if (residual) residual_statistics_.emplace(framing_, microphones);
}

void FieldListener::hear(ConstView microphones, ConstView residual) {
  history_.push(centred_microphones_.take(microphones));
  residual_ = centred_residual_.take(residual);
  if (residual_statistics_) residual_statistics_->collect(residual_);
  learned_ = began_afresh_ = false;
  if (field_statistics_.collect(this->microphones(1)) && !programme_.resting()) learn();
}

void FieldListener::learn() {
  const Bands power = field_statistics_.measure();
  if (sum_of(power) == 0) return;
  learned_ = true;
  began_afresh_ = programme_.power() > kNewProgramme * learned_at_;
  if (began_afresh_) learned_at_ = programme_.power();
  Bands masker = programme_.thresholds();
  add(power, masker);
  if (residual_statistics_) learn_residual(power, masker);
  if (began_afresh_) field_statistics_.forget();
  field_statistics_.add(masker);
}

void FieldListener::learn_residual(const Bands& field, const Bands& masker) {
  const Bands power = residual_statistics_->measure();
  Bands cancelling = power;
  add(residual_statistics_->cross_power(field_statistics_), cancelling, -1);
  follow(residual_power_, power, kQuickly);
  follow(cancelling_power_, cancelling, kQuickly);
  Bands shares{};
  Bands excess{};
  Bands rendered{};
  for (std::size_t band = 0; band < kBands; ++band) {
    shares[band] = std::clamp(cancelling[band] / masker[band], 0.F, 2.F);
    excess[band] = shares[band] * shares[band];
    rendered[band] = std::clamp((field[band] - power[band] + 2 * cancelling[band]) / masker[band],
                                0.F, kMostRenderedShare);
  }
  follow(rendered_, rendered, kMiddling);
  excerpts_ = began_afresh_ ? 1 : excerpts_ + 1;
  const float slowly = std::max(kSlowly, 1 / static_cast<float>(excerpts_));
  follow(cancelling_share_, shares, slowly);
  follow(excess_, excess, slowly);
  if (began_afresh_) residual_statistics_->forget();
  residual_statistics_->add(masker);
}

ResidualTraits FieldListener::usual_traits() const {
  ResidualTraits traits{.omission = kOmissionPenalty};
  for (std::size_t band = 0; band < kBands; ++band) {
    const float share = residual_statistics_->audibility()[band] + 1e-6F;
    traits.penalties[band] = kResidualPenalty + kExcessPenalties[band] * excess_[band] / share;
    traits.cancelling[band] = cancelling_share_[band] / share;
  }
  return traits;
}

ResidualTraits FieldListener::latest_traits() const {
  ResidualTraits traits = usual_traits();
  for (std::size_t band = 0; band < kBands; ++band) {
    traits.cancelling[band] =
        std::clamp(cancelling_power_[band] / (residual_power_[band] + 1e-25F), -1.F, 2.F);
  }
  return traits;
}

ConstView FieldListener::microphones(std::size_t length) const {
  return history_.last(framing_.frame + ahead_).slice(0, length * framing_.frame);
}

const AmbienceEncoder::Masking& FieldListener::measure(std::size_t length) {
  const Framing stretch = framing_.with_frame(length * framing_.frame);
  const ConstView windows = history_.last(framing_.overlap + framing_.frame + ahead_)
                                .slice(0, stretch.overlap + stretch.frame);
  masking_.mean = {};
  for (std::size_t microphone = 0; microphone < windows.channels(); ++microphone) {
    add(masking_.microphones[microphone] = meter_.measure(windows[microphone]), masking_.mean,
        1 / static_cast<float>(windows.channels()));
  }
  const float power = sum_of(masking_.mean);
  programme_.hear(power, stretch.seconds());
  masking_.thresholds = programme_.thresholds();
  level_ += stretch.share_of(kFieldLevelMemory) * (power + 1e-20F - level_);
  masking_.level = std::max(level_, power);
  bandwidth_.hear(microphones(length), masking_.mean, masking_.thresholds, !programme_.resting());
  return masking_;
}

}  // namespace roomwire
