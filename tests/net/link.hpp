#pragma once

#include <array>
#include <atomic>
#include <cmath>
#include <utility>

#include "net/downlink.hpp"
#include "net/shared_port.hpp"
#include "net/uplink.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/loopback.hpp"
#include "tests/support/waiting.hpp"

namespace roomwire::test {

constexpr float kLevel = 0.25F;
constexpr Vec3 kPlace{1, 2, 3};

struct Standing final : Trajectory {
  Vec3 at(std::size_t /*source*/, std::int64_t /*knot*/) override { return kPlace; }
};

struct Ear final : StreamSink {
  void play(const PlayedBlock& block, std::int64_t emitted, Trajectory& trajectory) override {
    const bool level = std::abs(block.sources[0][0] - kLevel) < 1e-3F;
    if (level && trajectory.at(0, Motion().knot_before(emitted)) == kPlace) ++good_blocks;
  }
  bool take_responses(ResponseId /*id*/, std::string_view bytes) override {
    response_bytes = bytes.size();
    return true;
  }
  void switch_responses(ResponseSwitch change) override { version = change.version; }
  SinkStatus status() const override { return {.takes_responses = true}; }

  std::atomic<int> good_blocks{0};
  std::atomic<std::size_t> response_bytes{0};
  std::atomic<std::uint32_t> version{0};
};

struct Host final : StreamHost {
  StreamSink& admit(const StreamDescription& stream) override {
    consider(stream);
    admission_thread = std::this_thread::get_id();
    return ears.at(admitted++);
  }
  void retire(StreamSink& sink) override {
    if (std::this_thread::get_id() == admission_thread) retired = &sink;
  }

  std::function<void(const StreamDescription&)> consider = [](const StreamDescription&) {};
  std::array<Ear, 2> ears;
  std::size_t admitted = 0;
  std::thread::id admission_thread;
  std::atomic<StreamSink*> retired{nullptr};
};

/// Only takes the stream of one bank.
inline void insist_on(std::uint64_t bank, Host& host) {
  host.consider = [bank](const StreamDescription& stream) {
    if (stream.bank_fingerprint != bank) throw std::runtime_error("not this bank");
  };
}

struct Link {
  /// Calls `work` for each block, at a sound card's pace.
  std::jthread audio_thread(const std::function<void(std::int64_t)>& work) {
    return std::jthread([this, work](const std::stop_token& stop) {
      const auto start = std::chrono::steady_clock::now();
      for (std::int64_t sample = 0; !stop.stop_requested(); sample += 128) {
        std::this_thread::sleep_until(start + std::chrono::microseconds(sample * 1000 / 48));
        allocations += allocations_in([&] { work(sample); });
      }
    });
  }

  /// A stream, for as long as it lives.
  struct Talker {
    Talker(Link& link, Uplink::Options options, std::uint64_t bank = 0)
        : uplink({.bank_fingerprint = bank, .sources = {{"walker", {}, true}}, .gains = {1}},
                 as_float(std::move(options))) {
      std::ranges::fill(block[0], kLevel);
      capture =
          link.audio_thread([this](std::int64_t sample) { uplink.push(block, sample, standing); });
    }
    static Uplink::Options as_float(Uplink::Options options) {
      options.coding.codec = Codec::kFloat;
      return options;
    }

    Uplink uplink;
    Signal block{1, 128};
    Standing standing;
    std::jthread capture;
  };

  struct Hearer {
    Hearer(Link& link, const Downlink::Options& options, std::optional<std::uint64_t> bank = {}) {
      if (bank) insist_on(*bank, host);
      downlink.emplace(options, host);
      playback = link.audio_thread([this](std::int64_t /*sample*/) { downlink->pull(); });
    }
    bool plays(std::size_t stream = 0) const {
      return eventually([&] {
        return host.ears.at(stream).good_blocks > 100 && downlink->stats().round_trip_ms;
      });
    }

    Host host;
    std::optional<Downlink> downlink;
    std::jthread playback;
  };

  /// Both directions, as a duplex node has them.
  struct Site {
    Site(Link& link, const SharedPort::Options& own, std::vector<std::string> to = {})
        : port(std::make_shared<SharedPort>(own)),
          hearer(link, {.security = own.security, .port = port}),
          talker(link, {.to = std::move(to),
                        .multicast = own.multicast,
                        .security = own.security,
                        .port = port}) {}

    SenderStats sent() const { return talker.uplink.stats(); }
    ReceiverStats heard() const { return hearer.downlink->stats(); }

    std::shared_ptr<SharedPort> port;
    Hearer hearer;
    Talker talker;
  };

  std::string address = loopback(free_port());
  std::atomic<std::size_t> allocations{0};
};

}  // namespace roomwire::test
