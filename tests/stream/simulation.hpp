#pragma once

#include <functional>
#include <limits>
#include <list>
#include <map>
#include <random>

#include "stream/receive/receiver.hpp"
#include "stream/send/sender.hpp"

namespace roomwire::test {

class SimulatedClock final : public Clock {
 public:
  double now() const override { return time; }
  double time_of_day() const override { return midnight + time; }

  double time = 1000;
  double midnight = 1.8e9;
};

/// Sources that stand still, then sources that walk, with gains that differ.
StreamDescription room_with(std::size_t fixed, std::size_t moving = 0);
/// Adds microphones, which hear nothing but ambience.
StreamDescription with_ambience(StreamDescription room, std::size_t microphones);
/// What each source emits, and after them each microphone's ambience: a sine of its own, whose
/// period is a whole number of samples.
std::size_t period_of(std::size_t source);
float emission(std::size_t source, std::int64_t sample);

/// Changes the report in a datagram that is not sealed, if it holds one.
void edit_report(std::string& datagram, const std::function<void(wire::Report&)>& edit);

/// Where the walking sources are.
class Walk final : public Trajectory {
 public:
  Vec3 at(std::size_t source, std::int64_t knot) override;
};

/// What the network does to datagrams, in both directions. Times are in seconds.
struct Weather {
  double delay = 0.01;
  /// Each datagram takes up to this much longer, evenly spread, so they overtake each other.
  double jitter = 0;
  double loss = 0;
  /// The mean length of a run of losses, if they come in bursts.
  double burst = 0;
  double duplication = 0;
  /// Nothing arrives before this time; then all of it does.
  double blocked_until = 0;
  /// The way to the decoder carries this much, if it is not 0, and drops what would have to wait
  /// for longer than `queue`. A policer lets that much pass at once instead, and delays nothing.
  double capacity_kbps = 0;
  double queue = 0.05;
  bool policer = false;
};

/// What came out of the decoder since the record was last cleared.
struct Heard {
  std::size_t blocks = 0;
  std::size_t silent_blocks = 0;
  /// Blocks that did not follow on from the one before, to within a sample.
  std::size_t jumps = 0;
  /// Blocks with sound for which a knot was not the encoder's.
  std::size_t misplaced_blocks = 0;
  /// Seconds from the encoder's push() to the decoder's pull().
  double least_delay = std::numeric_limits<double>::infinity();
  double most_delay = 0;
  double last_delay = 0;
  /// The first source's largest departure from a steady sine, which a click or a slip would be.
  double roughness = 0;
  double signal_energy = 0;
  double error_energy = 0;
  /// The ambience's and the talkback's own energy, and that of their errors.
  std::array<double, 2> ambience_energy{};
  std::array<double, 2> talkback_energy{};
  /// The first source by emission sample, if `Simulation::keep_samples`.
  std::map<std::int64_t, float> samples;

  double snr_db() const { return decibels(signal_energy / error_energy); }
  double ambience_snr_db() const { return decibels(ambience_energy[0] / ambience_energy[1]); }
  double talkback_snr_db() const { return decibels(talkback_energy[0] / talkback_energy[1]); }
};

/// A sound card that calls back on the simulated clock.
struct Card {
  double ppm = 0;
  /// Blocks in each callback.
  std::size_t burst = 1;
  /// Each callback is up to this many seconds late.
  double lateness = 0;
};

/// Encoders, a network and a decoder, on a simulated clock.
class Simulation : private StreamHost {
 public:
  struct Setup {
    StreamDescription room = room_with(2);
    CodingSettings coding;
    std::optional<SecretKey> key;
    Card card;
    std::int64_t first_sample = -317;
  };
  struct Ticker {
    Card card;
    double period = 0;
    double due = 0;
    double fires_at = 0;
  };
  struct Encoder {
    Setup setup;
    std::unique_ptr<Sender> sender;
    Ticker ticker;
    std::int64_t next_sample = 0;
    bool capturing = true;
    bool talking = false;
  };

  explicit Simulation(unsigned seed = 1);
  ~Simulation() override;

  Encoder& start_encoder(const Setup& setup);
  void kill(const Encoder& encoder);
  /// Replaces the decoder, if there is one.
  void start_decoder(const Receiver::Options& options = {}, Card card = {});
  /// The sound card stops for a while, and the time is lost.
  static void stall(Ticker& ticker, double seconds);
  /// Clears `heard`, and lets time pass.
  const Heard& run(double seconds);
  /// Runs until there is sound, for at most 5 s, and says how long that took.
  double seconds_until_sound();
  /// Hands a datagram straight to the decoder.
  void deliver(const std::string& datagram);
  ReceiverStats stats() const { return receiver->stats(); }

  SimulatedClock clock;
  Weather weather;
  std::optional<Receiver> receiver;
  Ticker playback;
  /// Returns why a stream is refused, or nothing.
  std::function<std::optional<std::string>(const StreamDescription&)> objection;
  /// See, and may alter, each datagram as it is sent.
  std::function<void(std::string&)> tap;
  std::function<void(std::string&)> report_tap;
  bool reports_return = true;
  bool keep_samples = false;
  /// If set, counts the allocations in push() and pull().
  std::optional<std::size_t> allocations;
  Heard heard;
  /// What the decoder's sink says of itself, and what it has been given since it started. It
  /// rejects responses that begin with "bad".
  SinkStatus sink_status;
  std::map<ResponseId, std::string> responses;
  std::vector<ResponseSwitch> switches;

 private:
  class Ear;
  struct Flight {
    std::string datagram;
    bool to_decoder = true;
  };

  StreamSink& admit(const StreamDescription& room) override;
  void retire(StreamSink& sink) override;
  std::optional<double> time_in_queue(std::size_t bytes);
  double uniform();
  void launch(std::string datagram, bool to_decoder);
  bool is_lost(bool to_decoder);
  Ticker start_ticker(Card card, std::size_t block, double sample_rate);
  void advance(Ticker& ticker);
  void on_audio_thread(const std::function<void()>& work);
  void capture(Encoder& encoder);
  void play();
  void land();

  std::mt19937 random_;
  std::list<Encoder> encoders_;
  std::multimap<double, Flight> flights_;
  std::array<bool, 2> in_burst_{};
  double link_free_at_ = 0;
  Walk walk_;
  std::list<std::unique_ptr<Ear>> ears_;
};

}  // namespace roomwire::test
