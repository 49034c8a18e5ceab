#include "field/learn/learner.hpp"

#include <cmath>

#include "field/design/arrivals.hpp"
#include "field/learn/explainer.hpp"
#include "field/learn/refit.hpp"
#include "field/learn/solo.hpp"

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
/// A candidate that explains less than this was fitted to something other than the players.
constexpr double kLeastFitDb = 6;
/// Going back gives up all that was learned since.
constexpr double kReturnGainDb = 3;
constexpr double kSuddenChangeDb = 8;

}  // namespace

Learner::Learner(const RoomShape& shape, SharedModel bank)
    : shape_(shape), bank_(std::move(bank)), follower_(shape) {}

bool Learner::has_news(const FreshSound& fresh) {
  constexpr double kOneNoteHz = 250;
  constexpr double kSameNote = 0.9;
  const ProgrammeSpectrum spectrum(fresh.inputs.view().channel_range(0, shape_.microphones),
                                   shape_.sample_rate);
  loud_db_ = std::max(loud_db_ - kLoudDecayDb, spectrum.level_db());
  const bool held = last_spectrum_ && spectrum.occupied_hz() < kOneNoteHz &&
                    spectrum.likeness(*last_spectrum_) > kSameNote;
  last_spectrum_ = spectrum;
  return !held && spectrum.level_db() > std::max(kRestDb, loud_db_ - kRestBelowDb);
}

double Learner::fit_db(const RoomModel& model, const FreshSound& fresh) const {
  return Explainer(model, shape_).fit_db(fresh.inputs, fresh.pre_roll);
}

Learner::Trial Learner::try_on(FreshSound fresh, const SharedModel& present, bool with_candidate) {
  Trial trial{.present_db = fit_db(*present, fresh)};
  if (trial.present_db < last_present_db_ - kSuddenChangeDb) last_good_ = present;
  last_present_db_ = trial.present_db;
  if (!start_) std::tie(start_, start_db_) = std::tie(present, trial.present_db);

  if (candidate_ && with_candidate) {
    const double fit = fit_db(*candidate_, fresh);
    trial.candidate_db = fit;
    if (fit > std::max(trial.present_db + kClearGainDb, kLeastFitDb)) {
      trial.better = candidate_;
      trial.better_db = fit;
    }
    const bool promising = fit > trial.present_db - kClearGainDb;
    start_ = promising ? candidate_ : present;
    start_db_ = promising ? fit : trial.present_db;
    candidate_.reset();
  }

  try_earlier(fresh, present, trial);
  if (trial.better && trial.better != start_) {
    reset();
    std::tie(start_, start_db_) = std::tie(trial.better, trial.better_db);
  }
  remember(std::move(fresh));
  return trial;
}

void Learner::try_earlier(const FreshSound& fresh, const SharedModel& present, Trial& trial) const {
  constexpr double kLeastEarlierDb = 12;
  for (const SharedModel& earlier : {bank_, last_good_}) {
    if (!earlier || earlier == present) continue;
    const double fit = fit_db(*earlier, fresh);
    if (fit > std::max({trial.present_db + kReturnGainDb, trial.better_db, kLeastEarlierDb})) {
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
  std::vector<Excerpt> excerpts;
  double age = 0;
  for (auto sound = history_.rbegin(); sound != history_.rend(); ++sound) {
    excerpts.push_back(
        {sound->inputs, sound->pre_roll, static_cast<float>(std::exp(-age / kForgettingSeconds))});
    age += static_cast<double>(sound->inputs.frames() - sound->pre_roll) / shape_.sample_rate;
  }
  FilterMatrix responses = refit(*start_, shape_, excerpts);
  for (std::size_t source = 0; source < shape_.sources(); ++source) {
    if (!shape_.close[source]) hold_colour(responses[source], bank_->responses[source]);
  }
  candidate_ = std::make_shared<RoomModel>(follower_.design(std::move(responses), start_db_));
}

double Learner::seconds_per_fit() const {
  double frames = 0;
  for (const FreshSound& sound : history_) frames += static_cast<double>(sound.inputs.frames());
  const auto sources = static_cast<double>(shape_.sources());
  const double passes = frames * (12e-9 + 2e-9 * sources);
  const double solving = static_cast<double>(shape_.taps) * sources * (0.5e-6 + 0.1e-6 * sources);
  return static_cast<double>(shape_.microphones) * (passes + solving);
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
  return {model, shape_.close[source] ? Explainer(*model, shape_).fit_db(solo, 0) : fit};
}

void Learner::reset() {
  history_.clear();
  follower_.forget();
  start_.reset();
  candidate_.reset();
  last_good_.reset();
  last_present_db_ = 0;
}

}  // namespace roomwire
