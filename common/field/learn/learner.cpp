#include "field/learn/learner.hpp"

#include <cmath>
#include <ranges>
#include <utility>

#include "field/design/arrivals.hpp"
#include "field/learn/colour.hpp"
#include "field/learn/explainer.hpp"
#include "field/learn/refit.hpp"
#include "field/learn/solo.hpp"
#include "field/learn/temperature.hpp"

namespace roomwire {
namespace {

constexpr double kMemorySeconds = 20;
/// Older sound counts less, by a factor of e in this many seconds.
constexpr double kForgettingSeconds = 10;

/// A rest is under this level, or this far under the playing before it.
constexpr double kRestDb = -70;
constexpr double kRestBelowDb = 30;
/// How fast that playing is forgotten, for each stretch of sound.
constexpr double kLoudDecayDb = 0.1;

/// A change costs bits, so a candidate must gain this much.
constexpr double kClearGainDb = 1;
/// A fit can gain in the bass and add a false reverberation to the treble, which sounds worse.
constexpr double kWeightOfAudibleFit = 0.75;
/// A candidate that explains less was fitted to other sound than the players. Close
/// microphones have CloseWatch for that.
constexpr double kLeastFitDb = 6;
/// Returning to earlier responses discards all that was learned since, so it must gain this much.
constexpr double kReturnGainDb = 6;
constexpr double kSuddenChangeDb = 8;
/// A candidate that is this much worse is no start for the next.
constexpr double kLostDb = 2;

/// Each fit hands a little of the room to the sources' filter, and that adds up until the responses
/// have no causal inverse. So after changes that total this many times their own size, they are
/// learned again from the bank.
constexpr double kMostDrift = 6;
constexpr std::size_t kFitsToCatchUp = 12;

/// The temperature is tried first if it accounts for this share of the error.
constexpr double kTemperatureShare = 0.25;

}  // namespace

Learner::Learner(const RoomShape& shape, SharedModel bank)
    : shape_(shape), bank_(std::move(bank)), follower_(shape), close_watch_(shape) {}

bool Learner::has_news(const FreshSound& fresh) {
  constexpr double kOneNoteHz = 250;
  constexpr double kSameNote = 0.9;
  const ProgrammeSpectrum spectrum(fresh.inputs.view().channel_range(0, shape_.microphones),
                                   shape_.sample_rate);
  loud_db_ = std::max(loud_db_ - kLoudDecayDb, spectrum.level_db());
  const bool held = last_spectrum_ && spectrum.occupied_hz() < kOneNoteHz &&
                    spectrum.likeness(*last_spectrum_) > kSameNote;
  last_spectrum_ = spectrum;
  if (held || spectrum.level_db() <= std::max(kRestDb, loud_db_ - kRestBelowDb)) return false;
  close_watch_.hear(fresh.inputs);
  return close_watch_.resting() != std::vector(shape_.sources(), true);
}

double Learner::fit_db(const RoomModel& model, const FreshSound& fresh) const {
  return Explainer(model, shape_).fit(fresh.inputs, fresh.pre_roll).power_db;
}

Learner::Trial Learner::try_on(FreshSound fresh, const SharedModel& present, bool with_candidate) {
  const auto [power_db, audible_db] = Explainer(*present, shape_).fit(fresh.inputs, fresh.pre_roll);
  Trial trial{power_db, audible_db};
  if (trial.present_db < last_present_db_ - kSuddenChangeDb) last_good_ = present;
  // The sound in which the fit drops may hold both the old room and the new.
  if (trial.present_db < last_present_db_ - kReturnGainDb) doubtful_trials_ = 2;
  last_present_db_ = trial.present_db;
  if (!line_.model) line_ = {present, trial.present_db, adopted_drift_};
  if (candidate_ && with_candidate) try_candidate(fresh, present, trial);

  const SharedModel fitted = trial.better;
  if (doubtful_trials_ > 0) {
    --doubtful_trials_;
    try_earlier(fresh, present, trial);
  }
  if (trial.better != fitted) {
    reset();
    line_ = {trial.better, trial.better_db};
  }
  if (trial.better) adopted_drift_ = line_.drift;
  remember(std::move(fresh));
  return trial;
}

void Learner::try_candidate(const FreshSound& fresh, const SharedModel& present, Trial& trial) {
  const SharedModel candidate = std::exchange(candidate_, nullptr);
  const auto [fit, audible_db] = Explainer(*candidate, shape_).fit(fresh.inputs, fresh.pre_roll);
  trial.candidate_db = fit;
  line_.model = candidate;
  line_.fit_db = fit;
  // Responses that are being learned again from the bank need only match the present ones.
  const bool catching_up = line_.fits_to_catch_up > 0;
  const bool extracts = shape_.close_sources() < shape_.sources();
  const double gain_db =
      std::lerp(fit - trial.present_db, audible_db - trial.present_audible_db, kWeightOfAudibleFit);
  if (gain_db > (catching_up ? -kClearGainDb : kClearGainDb) && (fit > kLeastFitDb || !extracts)) {
    trial.better = candidate;
    trial.better_db = fit;
    line_.fits_to_catch_up = 0;
    tried_temperature_ = false;
  } else if (catching_up) {
    if (--line_.fits_to_catch_up == 0) line_ = {present, trial.present_db, adopted_drift_ = 0};
  } else if (fit < trial.present_db - kLostDb || line_.drift > adopted_drift_ + kMostDrift / 2) {
    line_ = {present, trial.present_db, adopted_drift_};
  }
}

void Learner::try_earlier(const FreshSound& fresh, const SharedModel& present, Trial& trial) const {
  // A close microphone's response that was fitted to bleed after all is worse than none.
  const double least_db = shape_.close_sources() > 0 && trial.present_db < 0 ? -1 : 16;
  for (const SharedModel& earlier : {bank_, last_good_}) {
    if (!earlier || earlier == present) continue;
    const double fit = fit_db(*earlier, fresh);
    if (fit > std::max({trial.present_db + kReturnGainDb, trial.better ? trial.better_db : least_db,
                        least_db})) {
      trial.better = earlier;
      trial.better_db = fit;
    }
  }
}

void Learner::remember(FreshSound fresh) {
  history_.push_back(std::move(fresh));
  std::size_t frames = 0;
  for (const FreshSound& sound : history_) frames += sound.inputs.frames() - sound.pre_roll;
  for (; frames > shape_.frames(kMemorySeconds); history_.pop_front()) {
    frames -= history_.front().inputs.frames() - history_.front().pre_roll;
  }
}

void Learner::fit() {
  if (line_.drift > kMostDrift && line_.fits_to_catch_up == 0) {
    line_ = {.model = bank_, .fits_to_catch_up = kFitsToCatchUp};
    line_.fit_db = fit_db(*bank_, history_.back());
    follower_.forget();
  }
  if (!fit_temperature()) fit_responses();
}

bool Learner::fit_temperature() {
  const FilterMatrix& responses = line_.model->responses;
  const SpeedChange change = find_speed_change(
      responses, history_.back().inputs.view().channel_range(0, shape_.microphones));
  const double unexplained = std::min(1.0, std::pow(10, -line_.fit_db / 10));
  // Never twice in a row, so that a temperature that does not help cannot crowd out the fit.
  tried_temperature_ = !tried_temperature_ && change.gain > kTemperatureShare * unexplained;
  if (!tried_temperature_) return false;
  constexpr double kExpectedGainDb = 15;
  candidate_ = std::make_shared<RoomModel>(
      follower_.design(at_speed(responses, change.share, shape_), line_.fit_db + kExpectedGainDb));
  return true;
}

void Learner::fit_responses() {
  std::vector<Excerpt> excerpts;
  double age = 0;
  for (const FreshSound& sound : std::views::reverse(history_)) {
    excerpts.push_back(
        {sound.inputs, sound.pre_roll, static_cast<float>(std::exp(-age / kForgettingSeconds))});
    age += static_cast<double>(sound.inputs.frames() - sound.pre_roll) / shape_.sample_rate;
  }
  FilterMatrix responses = refit(*line_.model, shape_, excerpts, close_watch_.resting());
  for (std::size_t source = 0; source < shape_.sources(); ++source) {
    if (shape_.close[source]) continue;
    hold_colour(responses[source], bank_->responses[source]);
    const double step_db = snr_db(line_.model->responses[source], responses[source]);
    line_.drift += gain_from_decibels(-step_db) / static_cast<double>(shape_.sources());
  }
  candidate_ = std::make_shared<RoomModel>(follower_.design(std::move(responses), line_.fit_db));
}

double Learner::seconds_per_fit() const {
  double frames = 0;
  for (const FreshSound& sound : history_) frames += static_cast<double>(sound.inputs.frames());
  const auto sources = static_cast<double>(shape_.sources());
  const double passes = frames * (12e-9 + 2e-9 * sources);
  const double solving = static_cast<double>(shape_.taps) * sources * (0.5e-6 + 0.1e-6 * sources);
  const double separating = frames * sources * (sources - 1) * 30e-9;
  return static_cast<double>(shape_.microphones) * (passes + solving) + separating;
}

std::pair<SharedModel, double> Learner::relearn(const RoomModel& present, std::size_t source,
                                                ConstView solo, const Progress& progress) {
  FilterMatrix responses = present.responses;
  double fit = 0;
  if (shape_.close[source]) {
    // The other close microphones hold only this player's bleed.
    std::vector<Signal> alone{Explainer(present, shape_).sources(solo)};
    for (std::size_t other = 0; other < shape_.sources(); ++other) {
      if (other != source) silence(alone.front().view().channel_range(other, 1));
    }
    const std::array whole{Excerpt{solo}};
    for (int pass = 0; pass < 2; ++pass) responses = refit_to({responses}, shape_, whole, alone);
  } else {
    const SoloResult learned = learn_solo(solo.channel_range(0, shape_.microphones),
                                          shape_.sample_rate, shape_.taps, progress);
    fit = learned.fit_db;
    // Its direct sound goes where the bank's is, which the extraction's delay was made for.
    const std::size_t from = onset_of(learned.response);
    const std::size_t to = onset_of(bank_->responses[source]);
    const std::size_t before = std::min(from, to - std::min(to, shape_.lead_in));
    const std::size_t taps = shape_.taps - std::max(from, to) + before;
    silence(responses[source]);
    copy(learned.response.slice(from - before, taps), responses[source].slice(to - before, taps));
    hold_colour(responses[source], bank_->responses[source]);
  }
  reset();
  const auto model = std::make_shared<RoomModel>(follower_.design(std::move(responses), fit));
  return {model, shape_.close[source] ? Explainer(*model, shape_).fit(solo, 0).power_db : fit};
}

void Learner::reset() {
  history_.clear();
  follower_.forget();
  line_ = {};
  adopted_drift_ = 0;
  candidate_.reset();
  last_good_.reset();
  last_present_db_ = 0;
}

}  // namespace roomwire
