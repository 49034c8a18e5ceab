#include "stream/send/frame_coder.hpp"

#include <cmath>

#include "stream/wire/codec.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kFewestBytes = 5;

std::string encode(FrameEncoder& encoder, std::span<const float> sound, float gain,
                   std::size_t bytes) {
  std::vector<float> frame(sound.begin(), sound.end());
  for (float& sample : frame) sample = std::isfinite(sample) ? gain * sample : 0;
  return encoder.encode(frame, bytes);
}

}  // namespace

struct FrameCoder::State {
  Setup setup;
  std::vector<std::unique_ptr<FrameEncoder>> encoders;
  CodingStats stats;

  bool fixed() const { return setup.fixed_source_rate || setup.format.codec == Codec::kFloat; }
};

FrameCoder::FrameCoder(const Setup& setup) : state_(std::make_unique<State>(State{setup})) {
  while (state_->encoders.size() < setup.gains.size() + setup.microphones) {
    state_->encoders.push_back(make_encoder(setup.format));
  }
}

FrameCoder::~FrameCoder() = default;

FrameCoder::CodedField FrameCoder::code(ConstView sources, ConstView /*microphones*/,
                                        ConstView residual, const Terms& terms) {
  auto& [setup, encoders, stats] = *state_;
  const std::size_t most = setup.format.frame_bytes;
  const std::size_t count = sources.channels();
  const std::size_t share = terms.bytes / std::max<std::size_t>(1, count + setup.microphones / 4);
  const std::size_t each = state_->fixed() ? most : std::clamp(share, kFewestBytes, most);
  CodedField coded;
  for (std::size_t n = 0; n < count; ++n) {
    coded.sources.push_back(encode(*encoders[n], sources[n], setup.gains[n], each));
  }
  const std::size_t left = terms.bytes - std::min(terms.bytes, count * each);
  const std::size_t part = std::min(most, left / std::max<std::size_t>(1, setup.microphones));
  const bool fits = part >= (setup.format.codec == Codec::kFloat ? most : kFewestBytes);
  for (std::size_t m = 0; fits && m < setup.microphones; ++m) {
    coded.ambience += encode(*encoders[count + m], residual[m], 1, part);
  }
  const double kbps = setup.sample_rate / static_cast<double>(setup.format.frame_size) / 125;
  stats = {kbps * static_cast<double>(count * each),
           kbps * static_cast<double>(coded.ambience.size()), fits ? setup.microphones : 0};
  return coded;
}

std::size_t FrameCoder::fewest_bytes() const {
  const Setup& setup = state_->setup;
  return setup.gains.size() * (state_->fixed() ? setup.format.frame_bytes : kFewestBytes);
}

CodingStats FrameCoder::stats() const {
  return state_->stats;
}

}  // namespace roomwire
