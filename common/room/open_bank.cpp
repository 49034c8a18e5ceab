#include "room/open_bank.hpp"

#include <fmt/format.h>

#include "dsp/resample.hpp"
#include "files/input_error.hpp"
#include "files/resources.hpp"
#include "files/text.hpp"
#include "room/cleaning.hpp"
#include "room/sofa_bank.hpp"
#include "room/wav_bank.hpp"

namespace roomwire {
namespace {

/// How many positions are read to find the noise floor.
constexpr std::size_t kFloorSamples = 16;
constexpr double kFadeSeconds = 0.005;

class TreatedBank : public Bank {
 public:
  TreatedBank(std::shared_ptr<const Bank> stored, const BankSpec& spec)
      : stored_(std::move(stored)), shape_(stored_->shape()), remove_dc_(spec.remove_dc) {
    const double stored_rate = shape_.sample_rate;
    kept_taps_ = spec.cut_at_noise_floor ? find_noise_floor() : shape_.taps;
    shape_.sample_rate = spec.sample_rate.value_or(stored_rate);
    std::vector<std::string> steps;
    if (remove_dc_) steps.emplace_back("DC removed");
    if (kept_taps_ < shape_.taps)
      steps.push_back(fmt::format("cut from {} to {} taps", shape_.taps, kept_taps_));
    if (shape_.sample_rate != stored_rate)
      steps.push_back(fmt::format("resampled from {} Hz", stored_rate));
    shape_.treatment = fmt::format("{}", fmt::join(steps, ", "));
    shape_.taps = resampled_frames(kept_taps_, stored_rate, shape_.sample_rate);
    require_memory(sample_bytes(shape_.channels, shape_.taps), "one response of " + shape_.name);
    if (!spec.microphones.empty()) shape_.microphones = spec.microphones;
  }

  const Shape& shape() const override { return shape_; }
  std::uint64_t fingerprint(const Progress& progress) const override {
    return stored_->fingerprint(progress);
  }

  Signal response(std::size_t position) const override {
    const double stored_rate = stored_->shape().sample_rate;
    Signal result = uncut(position);
    if (kept_taps_ < result.frames()) {
      result = resized(result, kept_taps_);
      fade_out(result, std::min(kept_taps_, static_cast<std::size_t>(kFadeSeconds * stored_rate)));
    }
    if (stored_rate == shape_.sample_rate) return result;
    return resample_response(result, stored_rate, shape_.sample_rate);
  }

 private:
  Signal uncut(std::size_t position) const {
    Signal result = stored_->response(position);
    if (remove_dc_) remove_dc(result);
    return result;
  }

  /// One length for all, with room for the fade after the longest decay.
  std::size_t find_noise_floor() const {
    const Shape& stored = stored_->shape();
    const std::size_t count = std::min(kFloorSamples, stored.positions.size());
    std::size_t longest = 0;
    for (std::size_t sample = 0; sample < count; ++sample) {
      Signal response = stored_->response(sample * stored.positions.size() / count);
      remove_dc(response);  // An offset would pass for noise, and bring the cut too early.
      longest = std::max(longest, taps_above_noise(response, stored.sample_rate));
    }
    return std::min(stored.taps,
                    longest + static_cast<std::size_t>(kFadeSeconds * stored.sample_rate));
  }

  std::shared_ptr<const Bank> stored_;
  Shape shape_;
  bool remove_dc_;
  std::size_t kept_taps_ = 0;
};

std::shared_ptr<const Bank> open_stored(const BankSpec& spec) {
  if (spec.room) return simulated_bank(*spec.room, spec.positions);
  if (!spec.sofa.empty()) return open_sofa_bank(spec.sofa);
  if (lower_case(spec.wav.extension().string()) == ".wav") {
    throw InputError(spec.wav.string() +
                     ": is one sound file; name the table that lists the bank's files, with the "
                     "columns file,x,y,z");
  }
  return open_wav_bank(wav_bank_table(spec.wav));
}

}  // namespace

BankSpec bank_spec_of(const std::filesystem::path& path) {
  const std::string extension = lower_case(path.extension().string());
  if (extension == ".sofa" || extension == ".nc") return {.sofa = path};
  return {.wav = path};
}

std::filesystem::path wav_bank_table(const std::filesystem::path& path) {
  std::error_code unreadable;
  const bool is_folder = std::filesystem::exists(path, unreadable)
                             ? std::filesystem::is_directory(path)
                             : !path.has_extension();
  return is_folder ? path / "positions.csv" : path;
}

std::shared_ptr<const Bank> open_bank(const BankSpec& spec) {
  std::shared_ptr<const Bank> stored = open_stored(spec);
  const Bank::Shape& shape = stored->shape();
  if (!spec.microphones.empty() && spec.microphones.size() != shape.channels) {
    throw InputError(fmt::format(
        "{}: has {} channels, but 'microphones' describes {}; correct it, or leave it out",
        shape.name, shape.channels, spec.microphones.size()));
  }
  return std::make_shared<TreatedBank>(std::move(stored), spec);
}

}  // namespace roomwire
