#pragma once

#include <atomic>
#include <string>

#include "audio/catalogue.hpp"
#include "audio/exchange.hpp"
#include "audio/jack_graph.hpp"

namespace roomwire {

/// The only code that calls PortAudio. It runs in a device process, and passes each callback of one
/// stream on through the exchange. It knows the devices that there were when it was made.
class PortAudioStream {
 public:
  explicit PortAudioStream(Exchange& exchange);
  ~PortAudioStream();

  Catalogue alsa_devices() const;
  /// Each starts the stream, or throws InputError. The name of a side with no channels is unused.
  void open_alsa(const std::string& input, const std::string& output);
  void open_jack(const std::string& client, const JackGraph& graph);

  bool active() const;
  /// With ALSA: stores the mean latencies of the callbacks since the last call in the exchange.
  void report_latencies();

 private:
  struct Host;
  /// Sums from the first callback of each period.
  struct Delays {
    std::atomic<double> input{0};
    std::atomic<double> output{0};
    std::atomic<int> count{0};
  };

  bool continues_period(double host_time, Driver::Time now) const;
  void note_period(double host_time, std::size_t frames, double input_delay, double output_delay);
  void exchange_frames(const float* const* input, float* const* output, std::size_t frames);

  Exchange& exchange_;
  void* stream_ = nullptr;
  /// Null with ALSA.
  const JackGraph* graph_ = nullptr;
  /// May be more than the exchange has; the rest are silent.
  std::size_t opened_outputs_ = 0;
  Delays delays_;

  // The callback's: the period under way.
  double host_time_ = -1;
  Driver::Time period_start_;
  Driver::Time returned_;
  std::size_t period_frames_ = 0;
};

}  // namespace roomwire
