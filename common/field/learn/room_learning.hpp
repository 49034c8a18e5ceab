#pragma once

#include <mutex>
#include <stop_token>

#include "field/learn/learning_settings.hpp"
#include "field/learn/learning_stats.hpp"
#include "field/learn/response_publisher.hpp"

namespace roomwire {

/// Keeps an encoder's responses true to the room, and every decoder's the same. With learning off
/// it still sends the bank's to decoders that lack them.
///
/// It keeps time by the frames that it hears. A result counts as ready no sooner than a modest
/// server would have it, so on a simulated clock nothing happens sooner than it would live.
class RoomLearning {
 public:
  /// How learn_player() is getting on.
  struct Solo {
    bool running = false;
    bool failed = false;
    double progress = 0;
    std::string line;
  };

  /// The extractor's sources all stand. `store` may be empty.
  RoomLearning(Extractor& extractor, const LearningSettings& settings, std::size_t block,
               const std::filesystem::path& store);

  /// Before the first poll().
  void connect(ResponseLink link) { publisher_.connect(std::move(link)); }

  /// Audio thread.
  void hear(ConstView inputs);

  /// One other thread, about ten times a second. It may take seconds.
  void poll(const std::stop_token& stop = {});

  /// Any thread. While it is held, the microphones hear something other than the players.
  void hold(bool held) { held_ = held; }

  /// The rest: any thread but the audio thread.
  void freeze(bool frozen) { frozen_ = frozen; }
  bool frozen() const { return frozen_; }
  /// Goes back to the bank, and forgets what is stored.
  void reset() { resetting_ = true; }
  bool resetting() const { return resetting_; }
  /// Takes the next 20 s for that source's solo, and learns it from nothing.
  void learn_player(std::size_t source);
  void cancel_solo();
  Solo solo() const;
  FilterMatrix responses() const;
  LearningStats stats() const;

 private:
  void take_turn(const std::stop_token& stop);
  void run_round();
  bool may_rest();
  void note(const Learner::Trial& trial);
  void run_solo(std::size_t source, const std::stop_token& stop);
  void listen_to_solo();
  void offer_waiting();
  void set_state(LearningState state);
  void set_solo(Solo solo);
  std::int64_t frames_from_now(double seconds) const;

  const Extractor& extractor_;
  RoomShape shape_;
  SharedModel bank_;
  ResponsePublisher publisher_;
  std::optional<SoundCollector> collector_;
  std::atomic<std::int64_t> frames_{0};
  std::atomic<bool> held_{false};
  std::atomic<bool> frozen_;
  std::atomic<bool> resetting_{false};
  std::atomic<bool> cancelling_{false};

  // The polling thread's.
  Learner learner_;
  std::int64_t candidate_ready_ = 0;
  std::int64_t next_fit_ = 0;
  std::size_t fruitless_fits_ = 0;
  std::size_t fits_since_change_ = 0;
  double usual_db_ = 0;
  /// The sum and the number of the extractor's own readings of the fit, since the last round.
  double live_sum_db_ = 0;
  std::size_t live_readings_ = 0;
  /// The frame at which the solo was first listened for.
  std::optional<std::int64_t> solo_begun_;
  /// A solo's result, which is told once it plays.
  std::optional<Solo> solo_result_;
  /// A better model, found while the last was still on its way.
  Learner::Trial waiting_;

  mutable std::mutex mutex_;
  LearningStats stats_;
  SharedModel newest_;
  std::optional<std::size_t> soloist_;
  Solo solo_;
};

}  // namespace roomwire
