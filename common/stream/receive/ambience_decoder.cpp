#include "stream/receive/ambience_decoder.hpp"

namespace roomwire {

struct AmbienceDecoder::State {
  std::vector<std::unique_ptr<FrameDecoder>> channels;
};

AmbienceDecoder::AmbienceDecoder(const Format& format, std::size_t microphones)
    : state_(std::make_unique<State>()) {
  while (state_->channels.size() < microphones) state_->channels.push_back(make_decoder(format));
}

AmbienceDecoder::~AmbienceDecoder() = default;

bool AmbienceDecoder::decode(std::string_view bytes, View microphones) {
  silence(microphones);
  const std::size_t each = bytes.size() / microphones.channels();
  for (std::size_t m = 0; m < microphones.channels() && !bytes.empty(); ++m) {
    if (!state_->channels[m]->decode(bytes.substr(m * each, each), microphones[m])) return false;
  }
  return true;
}

void AmbienceDecoder::conceal(View microphones) {
  for (std::size_t m = 0; m < microphones.channels(); ++m) {
    state_->channels[m]->conceal(microphones[m]);
  }
}

void AmbienceDecoder::reset() {
  for (const auto& channel : state_->channels) channel->reset();
}

}  // namespace roomwire
