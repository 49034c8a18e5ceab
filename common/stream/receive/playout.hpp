#pragma once

#include <atomic>

#include "realtime/pace.hpp"
#include "realtime/spsc_queue.hpp"
#include "stream/receive/clock_tracker.hpp"
#include "stream/receive/jitter_buffer.hpp"
#include "stream/receive/latency_tuner.hpp"
#include "stream/receive/rate_converter.hpp"
#include "stream/receive/stream_sink.hpp"
#include "stream/wire/knot_ring.hpp"
#include "stream/wire/stats.hpp"

namespace roomwire {

/// Plays one stream on the local sound card's clock and at its rate. The network thread fills its
/// queues, and the audio thread calls play().
class Playout {
 public:
  /// One lane's frame.
  struct CodedFrame {
    std::int64_t frame = 0;
    std::size_t lane = 0;
    bool original = false;
    std::string audio;
    /// Room for the most that a frame can have.
    std::vector<Vec3> knots;
  };

  /// What the network thread has learnt of the stream, in seconds.
  struct Timing {
    /// When the quickest packets come, against the samples that the encoder had captured by then.
    ClockLine arrival;
    double jitter = 0;
    double target_depth = 0;
    std::optional<std::int64_t> end_frame;
  };

  /// `deepest` is the most seconds that the target depth will be.
  Playout(const StreamDescription& stream, const Format& format, const Pace& pace, double deepest);

  /// The ambience has a queue of its own, as its frames are far larger.
  SpscQueue<CodedFrame>& queue_of(std::size_t lane) {
    return stream_.ambience && lane == layout_.ambience() ? ambience_frames_ : mono_frames_;
  }
  SpscQueue<Timing>& timings() { return timings_; }
  /// How many frames of each lane it can hold.
  std::size_t capacity() const { return capacity_; }

  /// Gives `sink` a block. `due` is the time at which the sound card's clock asks for it.
  void play(double due, const ClockLine& card, StreamSink& sink);

  /// These: any thread.
  bool sounding() const { return sounding_; }
  bool played_out() const { return played_out_; }
  /// Adds its counts to those in `stats`, and sets the depth and the drift.
  void summarise(ReceiverStats& stats) const;

 private:
  void take_arrivals();
  void take_frames(SpscQueue<CodedFrame>& queue);
  double next_step();
  void follow(double due, const ClockLine& card);
  void jump_by(double samples);
  void read_at(double position, View sound);
  void fade_across();

  StreamDescription stream_;
  Format format_;
  LaneLayout layout_;
  /// The stream's samples for each of ours, without drift.
  double nominal_step_;
  RateConverter converter_;
  /// One of our blocks, in the stream's samples.
  std::size_t block_span_;
  std::size_t capacity_;
  SpscQueue<CodedFrame> mono_frames_;
  SpscQueue<CodedFrame> ambience_frames_;
  SpscQueue<Timing> timings_{256};

  JitterBuffer frames_;
  KnotRing knots_;
  ConvertedTrajectory trajectory_;
  LatencyTuner tuner_;
  std::optional<Timing> timing_;
  bool started_ = false;
  double card_doubted_at_ = -std::numeric_limits<double>::infinity();
  /// The emission sample, with its fraction, that the next block begins with.
  double position_ = 0;
  double step_;
  /// After a jump, the sound from where it came from fades out.
  Signal departing_;
  std::size_t faded_;
  Signal block_;

  std::atomic<bool> sounding_{false};
  std::atomic<bool> played_out_{false};
  std::atomic<double> depth_{0};
  std::atomic<double> drift_{0};
  std::atomic<std::uint64_t> frames_due_{0};
  std::atomic<std::uint64_t> recovered_{0};
  std::atomic<std::uint64_t> concealed_{0};
  std::atomic<std::uint64_t> late_{0};
  std::atomic<std::uint64_t> resyncs_{0};
};

}  // namespace roomwire
