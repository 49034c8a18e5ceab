#include "dsp/resample.hpp"

#include <soxr.h>

#include <cmath>
#include <mutex>
#include <stdexcept>

namespace roomwire {

std::size_t resampled_frames(std::size_t frames, double from_rate, double to_rate) {
  return static_cast<std::size_t>(std::ceil(static_cast<double>(frames) * to_rate / from_rate));
}

Signal resample(ConstView sound, double from_rate, double to_rate) {
  Signal result = resized(sound, resampled_frames(sound.frames(), from_rate, to_rate));
  if (from_rate == to_rate) return result;
  silence(result);
  // Instances of soxr share their FFT tables, which only some builds of it guard.
  static std::mutex mutex;
  const std::scoped_lock lock(mutex);
  const soxr_quality_spec_t quality =
      soxr_quality_spec(SOXR_HQ | SOXR_STEEP_FILTER, SOXR_ROLLOFF_NONE);
  for (std::size_t channel = 0; channel < sound.channels(); ++channel) {
    std::size_t written = 0;
    const soxr_error_t error =
        soxr_oneshot(from_rate, to_rate, 1, sound[channel].data(), sound.frames(), nullptr,
                     result[channel].data(), result.frames(), &written, nullptr, &quality, nullptr);
    if (error != nullptr) throw std::runtime_error(std::string("cannot resample: ") + error);
  }
  return result;
}

Signal resample_response(ConstView response, double from_rate, double to_rate) {
  Signal result = resample(response, from_rate, to_rate);
  for (float& tap : result.samples()) tap *= static_cast<float>(from_rate / to_rate);
  return result;
}

}  // namespace roomwire
