#pragma once

#include <cstdint>
#include <map>
#include <set>

#include "stream/send/congestion_controller.hpp"
#include "stream/send/frame_coder.hpp"
#include "stream/wire/envelope.hpp"
#include "stream/wire/round_trip.hpp"

namespace roomwire {

namespace wire {
class Message;
class Report;
}  // namespace wire

/// What an encoder knows of one decoder.
struct Listener {
  std::uint64_t counter = 0;
  double heard_at = 0;
  double echoed_at = 0;
  double loss = 0;
  double residual_loss = 0;
  double jitter = 0;
  RoundTrip round_trip;
  CongestionController congestion;
  /// For a decoder whose reports have no Path, it is made up from the loss and the round trip.
  CongestionController::Sample path;
  bool header_intact = false;

  std::string refusal;
  bool sources_only = true;
  bool starting = false;
  /// It knows the packed form, and the second form of ambience.
  bool current = false;
  bool needs_sources = true;
  bool wants_stems = false;
  bool takes_responses = false;
  std::optional<ResponseId> playing;
  std::set<ResponseId> held;
  std::set<ResponseId> rejected;
  PeerStatus site;
};

/// What the decoders can take and what they need, all together.
struct Audience {
  /// Their number is known, and each of them reports.
  bool all_report = false;
  /// Each has reported a moment ago, so none can have restarted and lost the description.
  bool all_present = false;
  bool takes_compact = false;
  bool takes_parity = false;
  /// All are known to be Listener::current.
  bool current = false;
  bool loses_frames = false;
  bool wants_stems = false;
  FrameCoder::Sources sources = FrameCoder::Sources::kRequired;
  /// The rate of the narrowest congested link, in bytes a second.
  std::optional<double> limit;
};

/// The decoders that report to an encoder.
class ReportCollector {
 public:
  /// The stream's rate and its budget, in bytes a second.
  struct Rates {
    double sent = 0;
    double budget = 0;
  };

  explicit ReportCollector(std::uint64_t stream) : stream_(stream) {}

  bool concerns_us(Envelopes::Origin origin, const wire::Message& message) const;
  /// Null, and counted in `rejected`, if the message is not to be believed.
  const Listener* hear(Envelopes::Origin origin, const wire::Message& message, double now,
                       Rates rates, Rejections& rejected);
  /// Adds the stamps of the decoders that have waited longest for theirs.
  void echo(wire::Heartbeat& heartbeat, double now);

  /// `expected` is the number of decoders, if that is known.
  Audience audience(std::optional<std::size_t> expected, double now) const;
  /// Whether every decoder that reports, and may take responses, has these.
  bool all_hold(ResponseId id, double now) const;
  /// Fills in what the reports say.
  void summarise(SenderStats& stats, double now) const;

 private:
  void take(const wire::Report& report, double now, Rates rates, Listener& listener) const;
  /// Those that report and do not refuse.
  std::vector<const Listener*> playing(double now) const;

  std::uint64_t stream_;
  std::map<std::uint64_t, Listener> listeners_;
};

}  // namespace roomwire
