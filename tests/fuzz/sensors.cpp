#include <cmath>

#include "encoder-node/sensors/tracker.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace roomwire::test {

void fuzz(FuzzInput input) {
  constexpr std::array kFormats{SensorFormat::kAdmOsc, SensorFormat::kOsc,
                                SensorFormat::kPosiStageNet, SensorFormat::kOpenTrack};
  SensorSettings settings{.format = kFormats[input.byte() % kFormats.size()], .address = "/place"};
  settings.complete();
  SensorReader reader(settings, {});
  Tracker tracker(settings, {});
  for (double now = 0; !input.rest().empty(); now += static_cast<double>(input.byte()) / 200) {
    // A copy of its own lets the sanitizer see a read past the datagram's end.
    const std::string_view chunk = input.chunk();
    const std::vector<char> datagram(chunk.begin(), chunk.end());
    for (const Reading& reading : reader.read({datagram.data(), datagram.size()})) {
      tracker.add(now, reading);
    }
    expect(std::isfinite(length(tracker.at(now + 0.01, now))), "a source is always somewhere");
  }
}

}  // namespace roomwire::test
