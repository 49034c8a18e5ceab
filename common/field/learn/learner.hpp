#pragma once

#include <deque>
#include <memory>
#include <optional>

#include "field/learn/close_watch.hpp"
#include "field/learn/filter_follower.hpp"
#include "field/learn/programme.hpp"
#include "field/learn/sound_collector.hpp"

namespace roomwire {

using SharedModel = std::shared_ptr<const RoomModel>;

/// Fits candidates to the last seconds of sound, and tries each on the sound that comes next. It
/// has no clock and no thread.
class Learner {
 public:
  struct Trial {
    double present_db = 0;
    /// As Explainer::Fit::audible_db.
    double present_audible_db = 0;
    std::optional<double> candidate_db;
    /// What should replace the present model, if anything: the candidate, or an earlier model.
    SharedModel better;
    double better_db = 0;
  };

  Learner(const RoomShape& shape, SharedModel bank);

  /// False for a rest, for mere bleed, and for a note that was already being held.
  bool has_news(const FreshSound& fresh);

  /// Uses the candidate up, and remembers the sound for the next fit.
  Trial try_on(FreshSound fresh, const SharedModel& present, bool with_candidate);

  /// Only the second of those, for sound on which there is nothing to try.
  void remember(FreshSound fresh);
  /// Whether a trial could find something better: a candidate, or an earlier model.
  bool has_something_to_try() const { return candidate_ || doubtful_trials_ > 0; }
  /// Makes a candidate. Call it after a trial.
  void fit();
  bool has_candidate() const { return candidate_ != nullptr; }
  /// About what the next fit() takes, on one core of a modest server.
  double seconds_per_fit() const;

  /// The present responses with one source's learned afresh from its solo, and their fit.
  std::pair<SharedModel, double> relearn(const RoomModel& present, std::size_t source,
                                         ConstView solo, const Progress& progress);

  /// Forgets all sound, and all models but the bank's.
  void reset();

 private:
  /// Each fit starts from the last candidate, adopted or not, while they go the right way.
  struct Line {
    SharedModel model;
    double fit_db = 0;
    /// The sum of its changes since the bank, each as a share of the responses.
    double drift = 0;
    std::size_t fits_to_catch_up = 0;
  };

  bool fit_temperature();
  void fit_responses();
  void try_candidate(const FreshSound& fresh, const SharedModel& present, Trial& trial);
  void try_earlier(const FreshSound& fresh, const SharedModel& present, Trial& trial) const;
  double fit_db(const RoomModel& model, const FreshSound& fresh) const;

  RoomShape shape_;
  SharedModel bank_;
  FilterFollower follower_;
  CloseWatch close_watch_;

  std::optional<ProgrammeSpectrum> last_spectrum_;
  double loud_db_ = -200;
  /// Oldest first.
  std::deque<FreshSound> history_;

  Line line_;
  /// That of the line when its model was last adopted.
  double adopted_drift_ = 0;
  bool tried_temperature_ = false;
  SharedModel candidate_;
  /// The model that last did well before the room seemed to change. If a guest was taken for a
  /// player, this is back as soon as the player is.
  SharedModel last_good_;
  double last_present_db_ = 0;
  /// Earlier models are tried for this many more trials: at the start, and after a drop in the fit.
  std::size_t doubtful_trials_ = 2;
};

}  // namespace roomwire
