#include "field/extract/microphone_choice.hpp"

#include <cmath>
#include <numeric>

#include "dsp/channel_selection.hpp"
#include "files/cache.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kMostPositionsHeard = 256;

std::size_t wanted_microphones(std::size_t sources) {
  constexpr std::size_t kAffordablePaths = 96;
  constexpr std::size_t kFewest = 24;
  constexpr std::size_t kForEachSource = 3;
  return std::max({kAffordablePaths / sources, kFewest, kForEachSource * sources});
}

class ChannelsOf : public Bank {
 public:
  ChannelsOf(std::shared_ptr<const Bank> whole, std::vector<std::size_t> channels)
      : whole_(std::move(whole)), channels_(std::move(channels)), shape_(whole_->shape()) {
    shape_.channels = channels_.size();
    shape_.microphones.clear();
  }

  const Shape& shape() const override { return shape_; }
  Signal response(std::size_t position) const override {
    Signal chosen(shape_.channels, shape_.taps);
    select_channels(whole_->response(position), channels_, chosen);
    return chosen;
  }
  std::uint64_t fingerprint(const Progress& progress) const override {
    return Hasher()
        .integer(whole_->fingerprint(progress))
        .bytes(std::as_bytes(std::span(channels_)))
        .digest();
  }

 private:
  std::shared_ptr<const Bank> whole_;
  std::vector<std::size_t> channels_;
  Shape shape_;
};

}  // namespace

std::vector<std::size_t> choose_microphones(const BankSurvey& survey, std::size_t sources) {
  const std::vector<Samples>& energies = survey.early_energies;
  std::vector<std::size_t> channels(energies.front().size());
  std::iota(channels.begin(), channels.end(), 0);
  const std::size_t wanted = std::min(wanted_microphones(sources), channels.size());

  // Each pick raises the mean level in dB the most, which favours places that are heard least.
  const std::size_t step = energies.size() / kMostPositionsHeard + 1;
  std::vector<double> heard(energies.size(), 1e-30);
  const auto level_with = [&](std::size_t channel) {
    double sum = 0;
    for (std::size_t at = 0; at < heard.size(); at += step) {
      sum += std::log(heard[at] + energies[at][channel]);
    }
    return sum;
  };
  for (auto pick = channels.begin(); pick != channels.begin() + wanted; ++pick) {
    std::iter_swap(pick, std::ranges::max_element(pick, channels.end(), {}, level_with));
    for (std::size_t at = 0; at < heard.size(); at += step) heard[at] += energies[at][*pick];
  }
  channels.resize(wanted);
  std::ranges::sort(channels);
  return channels;
}

std::shared_ptr<const Bank> with_channels(std::shared_ptr<const Bank> bank,
                                          std::vector<std::size_t> channels) {
  if (channels.size() == bank->shape().channels) return bank;
  return std::make_shared<ChannelsOf>(std::move(bank), std::move(channels));
}

BankSurvey with_channels(BankSurvey survey, const std::vector<std::size_t>& channels) {
  const auto keep = [&](auto& values) {
    for (std::size_t at = 0; at < channels.size(); ++at) values[at] = values[channels[at]];
    values.resize(channels.size());
  };
  std::ranges::for_each(survey.direct_sounds, keep);
  std::ranges::for_each(survey.early_energies, keep);
  return survey;
}

}  // namespace roomwire
