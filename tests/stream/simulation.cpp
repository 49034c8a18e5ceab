#include "tests/stream/simulation.hpp"

#include <roomwire.pb.h>

#include <cmath>
#include <numbers>
#include <utility>

#include "tests/support/allocations.hpp"

namespace roomwire::test {
namespace {

constexpr double kNever = std::numeric_limits<double>::infinity();

const std::vector<float>& cycle_of(std::size_t source) {
  static const auto cycles = [] {
    std::vector<std::vector<float>> all(kMostSources);
    for (std::size_t index = 0; index < all.size(); ++index) {
      const double step = 2 * std::numbers::pi / static_cast<double>(period_of(index));
      for (std::size_t i = 0; i < period_of(index); ++i) {
        all[index].push_back(static_cast<float>(0.25 * std::sin(step * static_cast<double>(i))));
      }
    }
    return all;
  }();
  return cycles[source % cycles.size()];
}

void emit(std::size_t source, std::int64_t first, std::span<float> sound) {
  const std::vector<float>& cycle = cycle_of(source);
  std::size_t phase = ring_index(first, cycle.size());
  for (float& sample : sound) {
    sample = cycle[phase];
    if (++phase == cycle.size()) phase = 0;
  }
}

}  // namespace

StreamDescription room_with(std::size_t fixed, std::size_t moving) {
  StreamDescription room{.bank_fingerprint = 0xba2c};
  for (std::size_t index = 0; index < fixed + moving; ++index) {
    room.sources.push_back({"source " + std::to_string(index + 1),
                            {0.1 * static_cast<double>(index), 2},
                            index >= fixed});
    room.gains.push_back(index % 2 == 0 ? 2.F : 0.5F);
  }
  return room;
}

StreamDescription with_ambience(StreamDescription room, std::size_t microphones) {
  room.ambience = true;
  room.microphones = microphones;
  while (room.microphone_places.size() < microphones) {
    room.microphone_places.push_back(
        {0.25 * static_cast<double>(room.microphone_places.size()), 1});
  }
  return room;
}

std::size_t period_of(std::size_t source) {
  return 109 + 14 * source;
}

float emission(std::size_t source, std::int64_t sample) {
  return cycle_of(source)[ring_index(sample, period_of(source))];
}

void edit_report(std::string& datagram, const std::function<void(wire::Report&)>& edit) {
  constexpr std::size_t kRtpHeader = 12;
  wire::Envelope envelope;
  wire::Message message;
  envelope.ParseFromString(datagram.substr(kRtpHeader));
  message.ParseFromString(envelope.plain());
  if (!message.has_report()) return;
  edit(*message.mutable_report());
  envelope.set_plain(message.SerializeAsString());
  datagram = datagram.substr(0, kRtpHeader) + envelope.SerializeAsString();
}

Vec3 Walk::at(std::size_t source, std::int64_t knot) {
  // Multiples of 1/1024 are exact as floats.
  const double along = static_cast<double>(ring_index(knot, 4099)) / 1024;
  return {along, static_cast<double>(source) - along, 1.5};
}

class Simulation::Ear final : public StreamSink {
 public:
  Ear(Simulation& simulation, StreamDescription room)
      : simulation_(simulation), heard_(simulation.heard), room_(std::move(room)), wanted_(4096) {}

  bool take_responses(ResponseId id, std::string_view bytes) override {
    if (bytes.starts_with("bad")) return false;
    simulation_.responses[id] = bytes;
    return true;
  }
  void switch_responses(ResponseSwitch change) override { simulation_.switches.push_back(change); }
  SinkStatus status() const override { return simulation_.sink_status; }

  void play(const PlayedBlock& block, std::int64_t emitted, Trajectory& trajectory) override {
    const ConstView sources = block.sources;
    ++heard_.blocks;
    compare(block.ambience, sources.channels(), emitted, heard_.ambience_energy[0],
            heard_.ambience_energy[1]);
    compare(block.talkback, 0, emitted, heard_.talkback_energy[0], heard_.talkback_energy[1]);
    if (sources.channels() == 0) return;
    if (next_ && std::abs(emitted - *next_) > 1) ++heard_.jumps;
    next_ = emitted + static_cast<std::int64_t>(sources.frames());
    compare(sources, emitted);
    if (std::ranges::all_of(sources[0], [](float sample) { return sample == 0; })) {
      ++heard_.silent_blocks;
      return;
    }
    time(emitted);
    if (!is_in_place(emitted, sources.frames(), trajectory)) ++heard_.misplaced_blocks;
  }

 private:
  /// Against the sines from `first` on.
  void compare(ConstView sound, std::size_t first, std::int64_t emitted, double& signal,
               double& error) {
    const std::span wanted = std::span(wanted_).first(sound.frames());
    for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
      emit_converted(first + channel, emitted, wanted);
      signal += energy(wanted);
      for (std::size_t i = 0; i < wanted.size(); ++i) wanted[i] -= sound[channel][i];
      error += energy(wanted);
    }
  }

  void emit_converted(std::size_t source, std::int64_t sample, std::span<float> sound) const {
    if (!room_.converted_from) return emit(source, sample, sound);
    const double step = 2 * std::numbers::pi / static_cast<double>(period_of(source)) *
                        *room_.converted_from / room_.sample_rate;
    for (float& each : sound) {
      each = static_cast<float>(0.25 * std::sin(step * static_cast<double>(sample++)));
    }
  }

  void compare(ConstView sources, std::int64_t emitted) {
    compare(sources, 0, emitted, heard_.signal_energy, heard_.error_energy);
    const double turn = 2 * std::cos(2 * std::numbers::pi / static_cast<double>(period_of(0)));
    for (const float sample : sources[0]) {
      heard_.roughness = std::max(heard_.roughness, std::abs(sample - turn * last_ + before_last_));
      before_last_ = std::exchange(last_, sample);
      if (simulation_.keep_samples) heard_.samples[emitted++] = sample;
    }
  }

  void time(std::int64_t emitted) {
    if (simulation_.encoders_.empty()) return;
    const Encoder& encoder = simulation_.encoders_.front();
    const auto callback = static_cast<double>(room_.block * encoder.ticker.card.burst);
    const double pushed_at =
        encoder.ticker.due -
        static_cast<double>(encoder.next_sample - emitted) / callback * encoder.ticker.period;
    heard_.last_delay = simulation_.playback.due - pushed_at;
    heard_.least_delay = std::min(heard_.least_delay, heard_.last_delay);
    heard_.most_delay = std::max(heard_.most_delay, heard_.last_delay);
  }

  bool is_in_place(std::int64_t emitted, std::size_t frames, Trajectory& trajectory) {
    const KnotRange knots = knots_around(room_.motion, emitted, frames + 1);
    for (std::size_t source = 0; source < room_.sources.size(); ++source) {
      for (std::size_t i = 0; room_.sources[source].moves && i < knots.count; ++i) {
        const std::int64_t knot = knots.first + static_cast<std::int64_t>(i);
        const double miss =
            distance(trajectory.at(source, knot), simulation_.walk_.at(source, knot));
        // Converted knots are not quite at the encoder's times.
        if (miss > (room_.converted_from ? 0.005 : 0)) return false;
      }
    }
    return true;
  }

  Simulation& simulation_;
  Heard& heard_;
  StreamDescription room_;
  std::vector<float> wanted_;
  std::optional<std::int64_t> next_;
  double last_ = 0;
  double before_last_ = 0;
};

Simulation::Simulation(unsigned seed) : random_(seed) {
  playback.fires_at = kNever;
}

Simulation::~Simulation() = default;

StreamSink& Simulation::admit(const StreamDescription& room) {
  if (const auto reason = objection ? objection(room) : std::nullopt) {
    throw std::runtime_error(*reason);
  }
  return *ears_.emplace_back(std::make_unique<Ear>(*this, room));
}

void Simulation::retire(StreamSink& sink) {
  ears_.remove_if([&](const std::unique_ptr<Ear>& ear) { return ear.get() == &sink; });
}

double Simulation::uniform() {
  return static_cast<double>(random_()) / 0x1p32;
}

Simulation::Ticker Simulation::start_ticker(Card card, std::size_t block, double sample_rate) {
  const double period =
      static_cast<double>(block * card.burst) / sample_rate / (1 + card.ppm / 1e6);
  const double due = clock.time + uniform() * period;
  return {card, period, due, due};
}

void Simulation::advance(Ticker& ticker) {
  ticker.due += ticker.period;
  ticker.fires_at = std::max(clock.time, ticker.due + uniform() * ticker.card.lateness);
}

void Simulation::stall(Ticker& ticker, double seconds) {
  ticker.fires_at = ticker.due += seconds;
}

Simulation::Encoder& Simulation::start_encoder(const Setup& setup) {
  auto sender = std::make_unique<Sender>(
      setup.room, setup.coding, setup.key, clock,
      [this](std::string_view datagram) { launch(std::string(datagram), true); });
  return encoders_.emplace_back(Encoder{
      setup, std::move(sender), start_ticker(setup.card, setup.room.block, setup.room.sample_rate),
      setup.first_sample});
}

void Simulation::kill(const Encoder& encoder) {
  encoders_.remove_if([&](const Encoder& each) { return &each == &encoder; });
}

void Simulation::start_decoder(const Receiver::Options& options, Card card) {
  receiver.emplace(options, clock);
  responses.clear();
  switches.clear();
  playback = start_ticker(card, options.pace.block, options.pace.sample_rate);
}

bool Simulation::is_lost(bool to_decoder) {
  if (weather.burst == 0) return uniform() < weather.loss;
  bool& in_burst = in_burst_.at(to_decoder ? 0 : 1);
  const double leaving = 1 / weather.burst;
  in_burst = uniform() < (in_burst ? 1 - leaving : leaving * weather.loss / (1 - weather.loss));
  return in_burst;
}

/// Absent if the queue is full.
std::optional<double> Simulation::time_in_queue(std::size_t bytes) {
  if (weather.capacity_kbps == 0) return 0;
  const double wait = std::max(0.0, link_free_at_ - clock.time);
  if (wait > weather.queue) return std::nullopt;
  link_free_at_ = clock.time + wait + static_cast<double>(bytes) / 125 / weather.capacity_kbps;
  return weather.policer ? 0 : link_free_at_ - clock.time;
}

void Simulation::launch(std::string datagram, bool to_decoder) {
  if (const auto& look = to_decoder ? tap : report_tap) look(datagram);
  const std::optional<double> queued = to_decoder ? time_in_queue(datagram.size()) : 0;
  if (is_lost(to_decoder) || !queued) return;
  for (int copies = uniform() < weather.duplication ? 2 : 1; copies > 0; --copies) {
    const double arrival = clock.time + *queued + weather.delay + uniform() * weather.jitter;
    flights_.emplace(std::max(arrival, weather.blocked_until), Flight{datagram, to_decoder});
  }
}

void Simulation::on_audio_thread(const std::function<void()>& work) {
  if (allocations) {
    *allocations += allocations_in(work);
  } else {
    work();
  }
}

void Simulation::capture(Encoder& encoder) {
  const StreamDescription& room = encoder.setup.room;
  const std::size_t sources = room.sources.size();
  Signal sound(sources + room.microphones, room.block);
  const ConstView ambience = sound.view().channel_range(sources, room.microphones);
  const SentBlock block{sound.view().channel_range(0, sources), ambience, ambience,
                        sound.view().channel_range(0, encoder.talking ? 1 : 0)};
  for (std::size_t i = 0; encoder.capturing && i < encoder.ticker.card.burst; ++i) {
    for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
      emit(channel, encoder.next_sample, sound[channel]);
    }
    on_audio_thread([&] { encoder.sender->push(block, encoder.next_sample, walk_); });
    encoder.next_sample += static_cast<std::int64_t>(room.block);
  }
  encoder.sender->poll();
  advance(encoder.ticker);
}

void Simulation::play() {
  for (std::size_t i = 0; i < playback.card.burst; ++i) on_audio_thread([&] { receiver->pull(); });
  const std::optional<std::string> report = receiver->poll();
  if (report && reports_return) launch(*report, false);
  advance(playback);
}

void Simulation::deliver(const std::string& datagram) {
  if (!receiver) return;
  receiver->receive(datagram);
  const std::optional<std::string> refusal = receiver->take_refusal();
  if (refusal && reports_return) launch(*refusal, false);
  receiver->serve(*this);
}

void Simulation::land() {
  const Flight flight = std::move(flights_.extract(flights_.begin()).mapped());
  if (flight.to_decoder) return deliver(flight.datagram);
  for (Encoder& encoder : encoders_) encoder.sender->receive(flight.datagram);
}

const Heard& Simulation::run(double seconds) {
  heard = {};
  const double end = clock.time + seconds;
  while (true) {
    const auto encoder = std::ranges::min_element(
        encoders_, {}, [](const Encoder& each) { return each.ticker.fires_at; });
    const double capture_at = encoder == encoders_.end() ? kNever : encoder->ticker.fires_at;
    const double land_at = flights_.empty() ? kNever : flights_.begin()->first;
    clock.time = std::min({end, capture_at, land_at, playback.fires_at});
    if (clock.time == end) return heard;
    if (clock.time == land_at) {
      land();
    } else if (clock.time == capture_at) {
      capture(*encoder);
    } else {
      play();
    }
  }
}

double Simulation::seconds_until_sound() {
  const double start = clock.time;
  do {
    run(0.01);
  } while (heard.blocks == heard.silent_blocks && clock.time < start + 5);
  return clock.time - start;
}

}  // namespace roomwire::test
