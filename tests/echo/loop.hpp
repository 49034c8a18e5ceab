#pragma once

#include <doctest/doctest.h>

#include <array>

#include "dsp/drift_resampler.hpp"
#include "dsp/limiter.hpp"
#include "dsp/swapping_convolver.hpp"
#include "echo/echo_control.hpp"
#include "echo/loop_gain.hpp"
#include "tests/echo/session.hpp"

namespace roomwire::test {

/// Each site's microphones are the other's loudspeakers.
constexpr EchoShape kMirrored{2, 2, kSmall.sample_rate, kSmall.tail_s};

/// One way of a link, as the loop feels it: a delay, packets that are lost, and resampling from
/// one clock to another.
class Wire {
 public:
  double loss = 0;
  /// The receiver takes this many of the sender's frames for each of its own.
  double step = 1;

  void send(ConstView block) {
    for (std::size_t at = 0; at < block.frames(); at += kPacket) {
      if (written_ + kPacket > line_.frames()) make_room();
      const View packet = line_.slice(std::exchange(written_, written_ + kPacket), kPacket);
      silence(packet);
      if (!std::bernoulli_distribution(loss)(random_)) copy(block.slice(at, kPacket), packet);
    }
  }
  void receive(View block) {
    resampler_.read(line_, position_, step, block);
    position_ += step * static_cast<double>(block.frames());
  }

 private:
  static constexpr std::size_t kPacket = 16;
  static constexpr std::size_t kKept = 1024;

  void make_room() {
    copy(line_.slice(written_ - kKept, kKept), line_);
    position_ -= static_cast<double>(std::exchange(written_, kKept) - kKept);
  }

  Signal line_{kMirrored.microphones, 8 * kKept};
  /// 30 ms apart.
  std::size_t written_ = 272;
  double position_ = 32;
  DriftResampler resampler_;
  std::mt19937 random_;
};

/// Two rooms that answer each other through their loudspeakers, on a simulated clock.
class Loop {
 public:
  struct Site {
    Site(const EchoSettings& settings, unsigned seed)
        : room{kMirrored, seed},
          air({2, 2, kMirrored.taps(), kSmallPace.block}, room.paths(), kSmallPace),
          control(settings, kMirrored, kSmallPace) {}

    /// After a change to `room`.
    void refit() { REQUIRE(air.stage(room.paths())); }

    EchoRoom room;
    SwappingConvolver air;
    float amplifier = 1;
    EchoControl control;
    Limiter limiter{kSmall.sample_rate};
    /// What its microphones hear of the local players, again and again.
    Signal players{2, kSmallPace.block};
    Wire incoming;
    std::size_t frames = 0;
    double due_s = 0;

    // Since run() was called.
    double local_energy = 0;
    double echo_energy = 0;
    float played_peak = 0;
    /// The power of a loudspeaker over the last quarter of a second, and the most that it has been.
    double power = 0;
    double most_power = 0;
    double received_energy = 0;
    double played_energy = 0;

    /// The local sound over the echo that is sent with it.
    double purity_db() const { return decibels(local_energy / echo_energy); }
  };

  Loop(const EchoSettings& settings, double gain_db) : sites{Site(settings, 1), Site(settings, 2)} {
    const double as_drawn = stereo_loop_gain(sites[0].room.paths(), sites[1].room.paths());
    for (Site& site : sites) {
      site.amplifier = static_cast<float>(std::sqrt(gain_from_decibels(gain_db) / as_drawn));
    }
  }

  void check_sound() {
    for (Site& site : sites) site.control.request_check();
    while (sites[0].control.check_progress()) run(0.5);
    run(0.5);
  }
  void both_play(double seconds) {
    for (unsigned site = 0; site < 2; ++site) {
      sites[site].players = player(2, whole_blocks(seconds + 7 * site), 40 + site);
    }
  }
  void set_drift(double ppm) {
    sites[0].incoming.step = 1 + ppm / 1e6;
    sites[1].incoming.step = 1 / sites[0].incoming.step;
  }

  void run(double seconds) {
    for (Site& site : sites) {
      site.local_energy = site.echo_energy = site.received_energy = site.played_energy = 0;
      site.played_peak = 0;
      site.most_power = 0;
    }
    for (const double end_s = sites[0].due_s + seconds; sites[0].due_s < end_s;) {
      const std::size_t next = sites[1].due_s < sites[0].due_s ? 1 : 0;
      tick(sites[next], sites[1 - next]);
      sites[next].due_s += kSmall.seconds(kSmallPace.block) / (next ? sites[0].incoming.step : 1);
    }
  }
  /// In dBFS. The players reach about -20, and a howl in the limiter -6.
  double loudest_db() const { return decibels(std::max(sites[0].most_power, sites[1].most_power)); }
  std::uint64_t trips() const {
    return sites[0].control.stats().guard.trips + sites[1].control.stats().guard.trips;
  }

  std::array<Site, 2> sites;

 private:
  /// A room answers no sooner than its latency, so it can be given the last block's feeds.
  void tick(Site& site, Site& other) {
    Signal& feeds = feeds_[&site - sites.data()];
    site.air.process(feeds, echo_);
    const std::size_t at = site.frames % site.players.frames();
    copy(site.players.slice(at, kSmallPace.block), local_);
    add(hiss_.slice(site.frames % hiss_.frames(), kSmallPace.block), local_);
    site.frames += kSmallPace.block;
    copy(local_, heard_);
    add(echo_, heard_, site.amplifier);

    site.incoming.receive(feeds);
    site.limiter.process(feeds);
    site.received_energy += energy(feeds);
    site.control.process(feeds, heard_);
    other.incoming.send(heard_);

    site.played_energy += energy(feeds);
    site.power += (energy(feeds) / 2 - site.power * kSmallPace.block) / kSmall.frames(0.25);
    site.most_power = std::max(site.most_power, site.power);
    for (const float sample : feeds.samples()) {
      site.played_peak = std::max(site.played_peak, std::abs(sample));
    }
    add(local_, heard_, -1);
    site.local_energy += energy(local_);
    site.echo_energy += energy(heard_);
  }

  std::array<Signal, 2> feeds_{Signal(2, kSmallPace.block), Signal(2, kSmallPace.block)};
  Signal echo_{2, kSmallPace.block};
  Signal local_{2, kSmallPace.block};
  Signal heard_{2, kSmallPace.block};
  Signal hiss_ = white_noise(2, 1021 * kSmallPace.block, 3, 8.7e-5F);
};

}  // namespace roomwire::test
