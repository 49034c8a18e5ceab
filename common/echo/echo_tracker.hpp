#pragma once

#include <vector>

#include "dsp/fast_fft.hpp"
#include "echo/echo_shape.hpp"
#include "echo/paths/pre_emphasis.hpp"
#include "realtime/pace.hpp"

namespace roomwire {

/// A second guess at the echo, for as long as the paths are not known well.
///
/// The worker needs a few tenths of a second to learn a new note, and cannot follow a loudspeaker
/// that distorts or clocks that drift. This filter adapts on the audio thread every 5 ms, to
/// whatever sounds now. It is a partitioned NLMS filter whose step shrinks where the error is loud.
/// It remembers little and local sound misleads it, so it is used only while it leaves clearly less
/// than the paths do.
class EchoTracker {
 public:
  /// With many microphones or short blocks it covers less of the tail, or does nothing.
  EchoTracker(const EchoShape& shape, const Pace& pace);

  /// Audio thread. `echo` is what the paths expect in the microphones, and is improved in place.
  void process(ConstView feeds, ConstView microphones, View echo);
  /// Audio thread. The next block will not follow on from the last.
  void restart();
  /// Audio thread. Gives the filter the benefit of the doubt again, as it has at the start.
  void clear_record();

 private:
  /// Mean products of what the paths leave, and of what the filter would change in that.
  struct Contest {
    double left = 0;
    double both = 0;
    double change = 0;

    void approach(const Contest& target, double share);
    double best_share() const;
    double left_with(double share) const { return left - share * (2 * both - share * change); }
  };

  /// Tells following the echo from following a local player who is in unison with the far side.
  /// Where the filter is needed it beats the paths most of the time, but unison comes only now and
  /// then.
  class Record {
   public:
    void add(std::span<const float> heard, std::span<const float> tracked,
             std::span<const float> echo, double seconds);
    /// There has lately been local sound, and the filter has seldom beaten the paths.
    bool is_suspect() const;

   private:
    /// Recent powers: heard, and left by the filter and by the paths.
    double heard_ = 0, filter_left_ = 0, paths_left_ = 0;
    double loudest_ = 0;
    double playing_s_ = 0;
    /// The shares of that time in which nearly all was echo, and in which the filter did better.
    double alone_ = 0;
    double ahead_ = 0;
  };

  struct Microphone {
    /// A row for each partition of each input.
    Signal weights;
    /// Each row's share of the step.
    Samples shares;
    /// The spectrum of the echo through all partitions but the first, to the end of this hop.
    Samples older_echo;
    Samples error_power;
    /// The filter's variance in each bin, from 0 to 1.
    Samples doubt;
    /// The power that the feeds may lately have had at the microphone.
    Samples held_power;
    double heard_power = 0;
    float last_echo = 0;
    Contest quick;
    Contest steady;
    Record record;
    float share = 0;
  };

  std::size_t spectrum_of(std::size_t row) const;
  void process_part(ConstView feeds, ConstView microphones, View echo);
  void predict(Microphone& microphone, std::span<float> tracked);
  void choose(Microphone& microphone, std::span<const float> heard, std::span<const float> tracked,
              std::span<float> echo) const;
  void adapt(Microphone& microphone, std::span<const float> heard);
  void normalise_error(Microphone& microphone, float coupling);
  void end_hop();

  double sample_rate_;
  std::size_t hop_;
  const FastFft& fft_;
  /// The loudspeakers are mixed down to so many.
  std::size_t inputs_;
  std::size_t partitions_;
  /// The hops for which spectra are kept.
  std::size_t depth_;
  PreEmphasis feed_emphasis_;
  PreEmphasis microphone_emphasis_;
  /// The last two partitions of the inputs and the last one of the microphones, to this hop's end.
  Signal played_;
  Signal heard_;
  Signal spectra_;
  Signal powers_;
  std::vector<Microphone> microphones_;
  std::size_t hops_ = 0;
  std::size_t filled_ = 0;
  std::size_t silent_hops_ = 0;
  double played_power_ = 0;
  Samples sum_;
  Samples error_;
  Samples power_;
  Samples tracked_;
};

}  // namespace roomwire
