#include "field/learn/room_learning.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "field/learn/solo_check.hpp"

namespace roomwire {
namespace {

/// The fresh sound of one trial, in seconds.
constexpr double kShortestTrial = 2;
constexpr double kLongestTrial = 5;
constexpr double kSoloSeconds = 20;
/// A solo that is disturbed begins again, but not after this long.
constexpr double kSoloPatienceSeconds = 40;
constexpr double kListeningShare = 0.8;
/// A solo with faults is used only if it still reaches this.
constexpr double kUsableSoloDb = 9;

/// Responses that fit this well are left alone: the codec adds more error than they do.
constexpr double kSettledDb = 33;
/// Of one core: for the first few fits after a change, and from then on.
constexpr double kUrgentCoreShare = 0.3;
constexpr double kCoreShare = 0.13;
constexpr std::size_t kUrgentFits = 5;
/// The seconds of rest after so many fits in a row that bore no fruit.
constexpr std::array kRests{0.0, 0.0, 6.0, 20.0, 60.0};
/// A fit that falls this far under the usual makes learning urgent again.
constexpr double kChangeDb = 5;

/// The bank's responses, as long as learned ones will be.
SharedModel padded(const RoomModel& bank, const RoomShape& shape) {
  RoomModel model{.filters = bank.filters};
  for (const Signal& response : bank.responses) {
    model.responses.push_back(resized(response, shape.taps));
  }
  return std::make_shared<RoomModel>(std::move(model));
}

}  // namespace

RoomLearning::RoomLearning(Extractor& extractor, const LearningSettings& settings,
                           std::size_t block, const std::filesystem::path& store)
    : extractor_(extractor),
      shape_(extractor.shape()),
      bank_(padded(extractor.bank_model(), shape_)),
      publisher_(extractor, bank_,
                 LearnedStore(settings.enabled && settings.remember ? store : "",
                              extractor.bank_model().responses)),
      frozen_(settings.frozen),
      learner_(shape_, bank_),
      stats_{.version = publisher_.version()},
      newest_(publisher_.newest()) {
  if (!settings.enabled) return;
  collector_.emplace(shape_, block);
  stats_.state = LearningState::kListening;
}

void RoomLearning::hear(ConstView inputs) {
  if (collector_) collector_->add(inputs, !held_);
  frames_ += static_cast<std::int64_t>(inputs.frames());
}

std::int64_t RoomLearning::frames_from_now(double seconds) const {
  return frames_ + static_cast<std::int64_t>(shape_.frames(seconds));
}

void RoomLearning::poll(const std::stop_token& stop) {
  if (collector_) take_turn(stop);
  if (!publisher_.busy()) offer_waiting();
  publisher_.poll(frames_);
  const std::scoped_lock lock(mutex_);
  stats_.version = publisher_.version();
  stats_.failure = publisher_.failure();
  newest_ = publisher_.newest();
  const bool idle =
      stats_.state == LearningState::kListening || stats_.state == LearningState::kSettled;
  if (publisher_.busy() && (idle || stats_.state == LearningState::kTrying)) {
    stats_.state = LearningState::kSending;
  } else if (!publisher_.busy() && stats_.state == LearningState::kSending) {
    stats_.state = learner_.has_candidate() ? LearningState::kTrying : LearningState::kListening;
  }
}

void RoomLearning::offer_waiting() {
  if (!waiting_.better) {
    if (solo_result_) set_solo(*solo_result_);
  } else if (!publisher_.offer(std::exchange(waiting_.better, nullptr), waiting_.better_db,
                               frames_) &&
             solo_result_) {
    set_solo({.failed = true,
              .line = "not used: the array is far louder than this player's own microphone; "
                      "raise that one's gain"});
  }
}

void RoomLearning::take_turn(const std::stop_token& stop) {
  const std::optional<std::size_t> soloist = [&] {
    const std::scoped_lock lock(mutex_);
    return soloist_;
  }();
  collector_->collect(soloist ? kSoloSeconds + 1 : kLongestTrial);
  if (const std::optional<double> fit_db = extractor_.status().fit_db) {
    live_sum_db_ += *fit_db;
    ++live_readings_;
  }
  if (resetting_) {
    learner_.reset();
    collector_->discard();
    waiting_ = {.better = publisher_.newest() == bank_ ? nullptr : bank_};
    if (soloist) set_solo({.failed = true, .line = "not used, since learning was reset"});
    resetting_ = false;
  } else if (soloist) {
    if (!solo_result_) run_solo(*soloist, stop);
  } else if (frozen_) {
    collector_->discard();
    set_state(LearningState::kFrozen);
  } else if (collector_->fresh_seconds() >= kShortestTrial) {
    run_round();
  } else if (held_ || stats().state == LearningState::kFrozen) {
    set_state(LearningState::kListening);
  }
}

/// While no fit is due, the extractor's own meter does for a trial, unless it shows a change.
bool RoomLearning::may_rest() {
  if (live_readings_ == 0) return false;
  const double live_db =
      std::exchange(live_sum_db_, 0) / static_cast<double>(std::exchange(live_readings_, 0));
  const bool fit_is_due = frames_ >= next_fit_ && live_db <= kSettledDb;
  if (fit_is_due || learner_.has_something_to_try() || live_db < usual_db_ - kChangeDb)
    return false;
  const std::scoped_lock lock(mutex_);
  if (!publisher_.busy()) stats_.present_db = live_db;
  return true;
}

void RoomLearning::run_round() {
  FreshSound fresh = collector_->take();
  if (!learner_.has_news(fresh)) return set_state(LearningState::kListening);
  if (may_rest()) {
    learner_.remember(std::move(fresh));
    return set_state(LearningState::kSettled);
  }
  const SharedModel present = waiting_.better ? waiting_.better : publisher_.newest();
  const Learner::Trial trial =
      learner_.try_on(std::move(fresh), present, frames_ >= candidate_ready_);
  note(trial);

  const bool settled = std::max(trial.present_db, trial.better_db) > kSettledDb;
  if (!settled && !learner_.has_candidate() && frames_ >= next_fit_) {
    set_state(LearningState::kFitting);
    const double seconds = learner_.seconds_per_fit();
    candidate_ready_ = frames_from_now(seconds);
    const double share = ++fits_since_change_ <= kUrgentFits ? kUrgentCoreShare : kCoreShare;
    next_fit_ = frames_from_now(seconds / share - kShortestTrial / 2);
    learner_.fit();
  }
  set_state(learner_.has_candidate() ? LearningState::kTrying : LearningState::kSettled);
}

void RoomLearning::note(const Learner::Trial& trial) {
  spdlog::debug("at {:.1f} s the responses fit to {:.1f} dB, and a candidate to {:.1f}",
                frames_ / shape_.sample_rate, trial.present_db, trial.candidate_db.value_or(NAN));
  if (trial.candidate_db && !trial.better) {
    fruitless_fits_ = std::min(fruitless_fits_ + 1, kRests.size() - 1);
    next_fit_ = std::max(next_fit_, frames_from_now(kRests[fruitless_fits_]));
  }
  if (trial.present_db < usual_db_ - kChangeDb && fruitless_fits_ > 2) {
    next_fit_ = 0;
    fits_since_change_ = 0;
  }
  if (trial.better || next_fit_ == 0) fruitless_fits_ = 0;
  usual_db_ += (trial.present_db - usual_db_) / 3;
  if (trial.better) waiting_ = trial;

  const std::scoped_lock lock(mutex_);
  stats_.trials += trial.candidate_db ? 1 : 0;
  stats_.adopted += trial.better ? 1 : 0;
  stats_.present_db = trial.present_db;
  if (trial.candidate_db) stats_.candidate_db = trial.candidate_db;
}

void RoomLearning::listen_to_solo() {
  const double heard = collector_->fresh_seconds();
  const double waited = static_cast<double>(frames_ - *solo_begun_) / shape_.sample_rate - heard;
  const std::string remedy = "ask the far room for quiet, and leave the master mute off";
  if (waited > kSoloPatienceSeconds) {
    return set_solo({.failed = true, .line = "given up, as it was never alone; " + remedy});
  }
  // Its first second only fills the filters.
  const bool disturbed = waited > 2;
  set_solo({.running = true,
            .progress = kListeningShare * heard / kSoloSeconds,
            .line = held_ ? "waiting; " + remedy
                          : fmt::format("{}play alone, over your whole range: {:.0f} s to go",
                                        disturbed ? "other sound broke in, so again: " : "",
                                        kSoloSeconds - heard)});
}

void RoomLearning::run_solo(std::size_t source, const std::stop_token& stop) {
  if (cancelling_) return set_solo({.failed = true, .line = "cancelled"});
  if (!solo_begun_ || held_) collector_->discard();
  if (!solo_begun_) solo_begun_ = frames_;
  set_state(LearningState::kListening);
  if (collector_->fresh_seconds() < kSoloSeconds) return listen_to_solo();
  set_state(LearningState::kFitting);
  set_solo({.running = true, .progress = kListeningShare, .line = "fitting the responses"});
  try {
    const Signal solo = collector_->take().inputs;
    const ConstView microphones = solo.view().channel_range(0, shape_.microphones);
    require_learnable(microphones, shape_.sample_rate, "the solo");
    const auto [model, fit_db] =
        learner_.relearn(*publisher_.newest(), source, solo, [&](std::string_view, double) {
          if (stop.stop_requested()) throw std::runtime_error("the node is stopping");
          if (cancelling_) throw std::runtime_error("cancelled");
        });
    if (cancelling_) throw std::runtime_error("cancelled");
    std::vector<std::string> lines = solo_faults(microphones, shape_.sample_rate, fit_db);
    const bool usable = lines.empty() || fit_db > kUsableSoloDb;
    lines.insert(lines.begin(), fmt::format("{}, at a field SNR of {:.0f} dB",
                                            usable ? "learned" : "not used", fit_db));
    const Solo result{.failed = !usable, .line = fmt::to_string(fmt::join(lines, "; "))};
    set_solo(usable ? Solo{.running = true, .progress = 0.9, .line = "sending what was heard"}
                    : result);
    if (usable) {
      waiting_ = {.better = model, .better_db = fit_db};
      solo_result_ = result;
    }
  } catch (const std::runtime_error& error) {
    set_solo({.failed = true, .line = error.what()});
  }
  set_state(LearningState::kListening);
}

void RoomLearning::set_state(LearningState state) {
  const std::scoped_lock lock(mutex_);
  stats_.state = state;
}

void RoomLearning::set_solo(Solo solo) {
  const std::scoped_lock lock(mutex_);
  if (!solo.running) {
    soloist_.reset();
    solo_begun_.reset();
    solo_result_.reset();
  }
  solo_ = std::move(solo);
}

void RoomLearning::learn_player(std::size_t source) {
  const std::scoped_lock lock(mutex_);
  if (soloist_) throw std::runtime_error("another player is being learned; wait for that");
  soloist_ = source;
  cancelling_ = false;
  solo_ = {.running = true, .line = "play alone, over your whole range"};
}

void RoomLearning::cancel_solo() {
  cancelling_ = true;
}

RoomLearning::Solo RoomLearning::solo() const {
  const std::scoped_lock lock(mutex_);
  return solo_;
}

FilterMatrix RoomLearning::responses() const {
  const std::scoped_lock lock(mutex_);
  return newest_->responses;
}

LearningStats RoomLearning::stats() const {
  const std::scoped_lock lock(mutex_);
  return stats_;
}

}  // namespace roomwire
