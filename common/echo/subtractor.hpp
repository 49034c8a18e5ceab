#pragma once

#include <vector>

#include "dsp/signal.hpp"

namespace roomwire {

/// Takes the expected echo out of each microphone, but less of it wherever that would make the
/// microphone louder: the room has then changed, and the paths have not yet followed.
class Subtractor {
 public:
  /// Mean products of what is heard and the expected echo.
  struct Powers {
    double heard = 0;
    double both = 0;
    double echo = 0;

    double left() const { return heard - 2 * both + echo; }
    void approach(const Powers& target, double share);
  };

  Subtractor(std::size_t microphones, double sample_rate)
      : sample_rate_(sample_rate), channels_(microphones) {}

  /// Audio thread. In place. Paths that are `proven` get more benefit of the doubt.
  void process(ConstView echo, View microphones, bool proven);
  /// Summed over the microphones, for the last third of a second.
  Powers powers() const;

 private:
  struct Channel {
    Powers fast;
    Powers slow;
    float share = 1;
  };

  double sample_rate_;
  std::vector<Channel> channels_;
};

}  // namespace roomwire
