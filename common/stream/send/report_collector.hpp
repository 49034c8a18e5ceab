#pragma once

#include <cstdint>
#include <map>

#include "stream/wire/envelope.hpp"
#include "stream/wire/round_trip.hpp"

namespace roomwire {

namespace wire {
class Report;
}

/// The decoders that report to an encoder.
class ReportCollector {
 public:
  explicit ReportCollector(std::uint64_t stream) : stream_(stream) {}

  /// False, and counted in `rejected`, if the report is not to be believed.
  bool hear(Envelopes::Origin origin, const wire::Report& report, double now, Rejections& rejected);
  /// Adds the stamps of the decoders that have waited longest for theirs.
  void echo(wire::Heartbeat& heartbeat, double now);
  /// Fills in what the reports say.
  void summarise(SenderStats& stats, double now) const;

 private:
  struct Decoder {
    std::uint64_t counter = 0;
    double heard_at = 0;
    double echoed_at = 0;
    double loss = 0;
    double residual_loss = 0;
    double jitter = 0;
    RoundTrip round_trip;
  };

  std::uint64_t stream_;
  std::map<std::uint64_t, Decoder> decoders_;
};

}  // namespace roomwire
