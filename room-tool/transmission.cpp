#include "room-tool/transmission.hpp"

#include <deque>
#include <map>
#include <random>

#include "dsp/kernels.hpp"
#include "field/playback/playback.hpp"
#include "field/playback/trims.hpp"
#include "files/input_error.hpp"
#include "node/sent_room.hpp"
#include "node/stream_player.hpp"
#include "node/strip_defaults.hpp"
#include "realtime/audio_thread.hpp"
#include "stream/receive/receiver.hpp"
#include "stream/send/sender.hpp"

namespace roomwire {
namespace {

/// The nodes have found each other before anybody plays.
constexpr double kGreetingSeconds = 1.5;
/// If the sound has not come out this long after it went in, it never will.
constexpr double kLongestLatency = 3;
constexpr double kLearningInterval = 0.05;

struct SimulatedClock final : Clock {
  double now() const override { return seconds; }
  double time_of_day() const override { return seconds; }
  double seconds = 0;
};

/// One direction of the link.
class Path {
 public:
  Path(const SimulatedLink& link, unsigned seed) : link_(link), chance_(seed) {}

  void send(std::string_view datagram, double now) {
    if (draw() >= link_.loss) under_way_.emplace(now + draw() * link_.jitter_ms / 1000, datagram);
  }

  /// Sets the clock to each arrival in turn.
  void deliver(double until, SimulatedClock& clock, const auto& receive) {
    while (!under_way_.empty() && under_way_.begin()->first <= until) {
      const auto arrival = under_way_.extract(under_way_.begin());
      clock.seconds = std::max(clock.seconds, arrival.key());
      receive(arrival.mapped());
    }
  }

 private:
  /// The standard's distributions differ between libraries.
  double draw() { return static_cast<double>(chance_()) / (1.0 + std::mt19937::max()); }

  SimulatedLink link_;
  std::mt19937 chance_;
  std::multimap<double, std::string> under_way_;
};

/// Writes each frame of the feeds once and in order, though the jitter buffer may jump, and
/// compares them with the microphones.
class AlignedFeeds {
 public:
  AlignedFeeds(const OfflinePass& pass, const Settings& settings, std::size_t feeds)
      : pass_(pass),
        trims_(settings.loudspeakers, feeds, settings.sample_rate),
        unmatched_(settings.loudspeakers.is(PlaybackSettings::Layout::kMirror) ? feeds : 0),
        ear_(settings.sample_rate, feeds),
        rate_(settings.sample_rate) {}

  void hear(ConstView microphones) {
    for (std::size_t channel = 0; channel < unmatched_.size(); ++channel) {
      std::deque<float>& waiting = unmatched_[channel];
      waiting.insert(waiting.end(), microphones[channel].begin(), microphones[channel].end());
    }
  }

  void add(View feeds, std::int64_t first_frame) {
    const auto block = static_cast<std::int64_t>(feeds.frames());
    while (written_ < first_frame) {
      Signal gap(feeds.channels(), std::min(block, first_frame - written_));
      write(gap);
    }
    const std::int64_t old = std::min(block, written_ - first_frame);
    if (old < block) write(feeds.slice(old, block - old));
  }

  std::size_t written() const { return written_; }
  std::size_t longest_delay() const { return trims_.longest_delay(); }
  const std::vector<Transmission::Second>& seconds() const { return seconds_; }

 private:
  void compare(ConstView feeds) {
    const std::size_t count = std::min(feeds.frames(), unmatched_.front().size());
    const auto second = static_cast<std::size_t>(static_cast<double>(written_) / rate_);
    if (count == 0) return;
    if (seconds_.size() <= second) seconds_.resize(second + 1);
    Signal wanted(feeds.channels(), count);
    for (std::size_t channel = 0; channel < feeds.channels(); ++channel) {
      std::deque<float>& waiting = unmatched_[channel];
      const auto end = waiting.begin() + static_cast<std::ptrdiff_t>(count);
      std::copy(waiting.begin(), end, wanted[channel].begin());
      waiting.erase(waiting.begin(), end);
    }
    ear_.add(wanted, feeds.slice(0, count));
    seconds_[second].audible += ear_.take();
    seconds_[second].sound += quick_energy(wanted);
    roomwire::add(feeds.slice(0, count), wanted, -1);
    seconds_[second].error += quick_energy(wanted);
  }

  void write(View feeds) {
    if (!unmatched_.empty() && written() < pass_.frames) compare(feeds);
    written_ += static_cast<std::int64_t>(feeds.frames());
    trims_.process(feeds);
    pass_.write(feeds);
  }

  const OfflinePass& pass_;
  Trims trims_;
  std::vector<std::deque<float>> unmatched_;
  AudibleErrorMeter ear_;
  double rate_;
  std::int64_t written_ = 0;
  std::vector<Transmission::Second> seconds_;
};

/// A decoder's side, for the one stream.
class Listener final : public StreamHost {
 public:
  Listener(const Settings& settings, std::shared_ptr<const Bank> bank, bool has_bank, Pace pace)
      : settings_(settings),
        options_{.pace = pace,
                 .playback = playback_matrix(settings.loudspeakers, bank->shape(),
                                             settings.speed_of_sound)},
        feeds_(playback_channels(settings.loudspeakers, bank->shape().channels), pace.block),
        bank_(has_bank ? std::move(bank) : nullptr) {}

  /// Here, and not in admit(), a failure reaches the user.
  void prepare(const StreamDescription& stream, const Renderer* sibling, const Progress& progress) {
    if (stream.bank_fingerprint == 0 || stream.sources.empty()) bank_.reset();
    if (!bank_ && stream.response_taps == 0 && !stream.sources.empty()) {
      throw InputError("these sources need the bank at the decoder; leave out --no-bank");
    }
    options_.sibling = sibling;
    options_.progress = progress;
    gains_ = default_gains(played_strips(settings_, stream));
    PlayerOutputs outputs{feeds_};
    // They go nowhere, but take their bits from the field as they would live.
    if (settings_.stems.enabled || !settings_.recording.file.empty()) {
      outputs.stems = stems_ = Signal(stream.sources.size(), feeds_.frames());
      for (const Source& source : stream.sources) outputs.stem_names.push_back(source.name);
    }
    player_.emplace(stream, stream_renderer(stream, bank_, options_), gains_, std::move(outputs));
  }

  StreamSink& admit(const StreamDescription& /*stream*/) override { return *player_; }
  void retire(StreamSink& /*sink*/) override {}

  void supervise() { player_->supervise(); }
  const StreamPlayer& player() const { return *player_; }
  View feeds() { return feeds_; }

 private:
  const Settings& settings_;
  Renderer::Options options_;
  Signal feeds_;
  Signal stems_;
  std::shared_ptr<const Bank> bank_;
  GroupGains gains_;
  std::optional<StreamPlayer> player_;
};

class Simulation {
 public:
  Simulation(const Settings& settings, const LoadedScene& room, const OfflinePass& pass,
             const SimulatedLink& link)
      : pass_(pass),
        pace_{.block = settings.audio.block, .sample_rate = settings.sample_rate},
        trajectory_(room.trajectory()),
        sent_(room.scene, settings,
              {.pace = pace_,
               .gains = default_gains(sent_strips(settings, room.scene.sources)),
               .progress = pass.progress}),
        out_(link, link.seed),
        back_(link, ~link.seed),
        sender_(sent_.description(), settings.stream, read_key(settings.security), clock_,
                [this](std::string_view datagram) { send(datagram); }),
        listener_(settings, room.scene.bank, link.decoder_has_bank, pace_),
        receiver_({settings.network.buffer, pace_, read_key(settings.security)}, clock_),
        feeds_(pass, settings, listener_.feeds().channels()) {
    listener_.prepare(sent_.description(), sent_.extractor().renderer(), pass.progress);
    if (sent_.learning() != nullptr) sent_.learning()->connect(ResponseLink::of(sender_));
  }

  Transmission run() {
    const FlushDenormals flush;
    while (clock_.seconds < kGreetingSeconds) tick();
    const std::uint64_t greeting_bytes = sender_.stats().bytes;
    Signal inputs(pass_.channels, pace_.block);
    std::size_t frames = 0;
    for (; frames < pass_.frames; frames += pace_.block) {
      play(inputs);
      if (pass_.progress) pass_.progress("transmitting", 1.0 * frames / pass_.frames);
    }
    result_.sent = sender_.stats();
    result_.received = receiver_.stats();
    if (sent_.learning() != nullptr) result_.learning = sent_.learning()->stats();
    result_.kbps = static_cast<double>(result_.sent.bytes - greeting_bytes) / 125 /
                   (static_cast<double>(frames) / pace_.sample_rate);

    const Renderer& renderer = listener_.player().renderer();
    const std::size_t end =
        pass_.frames + renderer.lead_in() + renderer.ring_out() + feeds_.longest_delay();
    const double limit = end + sent_.extractor().delay() + kLongestLatency * pace_.sample_rate;
    sent_.hold_learning(true);
    for (; feeds_.written() < end && frames < limit; frames += pace_.block) play(inputs);
    feeds_.add(listener_.feeds().slice(0, 1), std::max(end, feeds_.written()) - 1);
    result_.seconds = feeds_.seconds();
    if (pass_.progress) pass_.progress("transmitting", 1);
    return result_;
  }

 private:
  void send(std::string_view datagram) {
    result_.largest_datagram = std::max(result_.largest_datagram, datagram.size());
    out_.send(datagram, clock_.seconds);
  }

  void play(Signal& inputs) {
    pass_.read(inputs);
    feeds_.hear(inputs);
    const std::int64_t emitted = sent_.process(inputs, trajectory_);
    sender_.push(sent_.block(), emitted, sent_.extractor().used());
    tick();
    const StreamPlayer& player = listener_.player();
    if (!sounding_) sounding_ = receiver_.stats().since_packet_s.has_value();
    if (!sounding_) return;
    feeds_.add(listener_.feeds(),
               player.emitted() + static_cast<std::int64_t>(player.renderer().lead_in()));
  }

  /// One block's time at both sites.
  void tick() {
    sender_.poll();
    if (clock_.seconds >= next_learning_) {
      next_learning_ = clock_.seconds + kLearningInterval;
      if (sent_.learning() != nullptr) sent_.learning()->poll();
      listener_.supervise();
    }
    const double next = static_cast<double>(++ticks_ * pace_.block) / pace_.sample_rate;
    back_.deliver(clock_.seconds, clock_,
                  [&](std::string_view report) { sender_.receive(report); });
    out_.deliver(next, clock_, [&](std::string_view datagram) { receiver_.receive(datagram); });
    clock_.seconds = next;
    if (const auto report = receiver_.poll()) back_.send(*report, clock_.seconds);
    receiver_.serve(listener_);
    receiver_.pull();
  }

  const OfflinePass& pass_;
  Pace pace_;
  SimulatedClock clock_;
  TrackTrajectory trajectory_;
  SentRoom sent_;
  Path out_;
  Path back_;
  Sender sender_;
  Listener listener_;
  Receiver receiver_;
  AlignedFeeds feeds_;
  std::uint64_t ticks_ = 0;
  double next_learning_ = 0;
  /// Until sound has come, the decoder does not know where in the stream it is.
  bool sounding_ = false;
  Transmission result_;
};

}  // namespace

std::optional<double> Transmission::field_snr_db(std::size_t first, std::size_t count) const {
  Second sum;
  for (std::size_t at = first; at < seconds.size() && at - first < count; ++at) {
    sum.sound += seconds[at].sound;
    sum.error += seconds[at].error;
  }
  if (sum.sound == 0) return std::nullopt;
  return decibels(sum.sound / (sum.error + 1e-20 * sum.sound));
}

std::optional<double> Transmission::audible_error_db(std::size_t first, std::size_t count) const {
  AudibleError sum;
  for (std::size_t at = first; at < seconds.size() && at - first < count; ++at) {
    sum += seconds[at].audible;
  }
  return sum.db();
}

Transmission transmit(const Settings& settings, const LoadedScene& room, const OfflinePass& pass,
                      const SimulatedLink& link) {
  return Simulation(settings, room, pass, link).run();
}

}  // namespace roomwire
