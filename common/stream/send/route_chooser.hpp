#pragma once

#include "stream/send/source_encoder.hpp"

namespace roomwire {

/// Tells whether the sources earn their bits. In a room that the bank no longer describes, the
/// residual is as hard to code as the microphones, which are then better sent alone.
class RouteChooser {
 public:
  /// With what the link allows for it.
  struct Frame {
    ConstView sources;
    ConstView microphones;
    ConstView residual;
    std::size_t bytes = 0;
    float least_price = 0;
  };

  RouteChooser(const Format& format, std::size_t sources, std::size_t microphones);

  void hear(const Frame& frame, const SourceEncoder& source_encoder, double least_source_kbps);
  bool prefers_microphones() const { return alone_; }

 private:
  float error_of_route(ConstView ambience, std::vector<std::vector<Offer>> menus,
                       const Frame& frame);

  Framing framing_;
  std::vector<ChannelMode> modes_;
  /// The start of each interval.
  Signal sources_;
  Signal microphones_;
  Signal residual_;
  std::size_t heard_ = 0;
  float error_with_sources_ = 0;
  float error_alone_ = 0;
  double since_change_ = 0;
  bool alone_ = false;
};

}  // namespace roomwire
