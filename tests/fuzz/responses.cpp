// Coded responses come from the network. This feeds their parser raw bytes, and altered real ones.
#include <cmath>

#include "field/learn/response_codec.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace roomwire::test {
namespace {

constexpr std::size_t kMicrophones = 2;
constexpr std::size_t kTaps = 700;

std::string real_coding() {
  FilterMatrix responses{Signal(kMicrophones, kTaps)};
  for (std::size_t tap = 0; tap < kTaps; tap += 37) {
    responses[0][tap % kMicrophones][tap] = 10 / static_cast<float>(tap + 10);
  }
  return encode_responses(responses, 48000, 30);
}

}  // namespace

void fuzz(FuzzInput input) {
  static const std::string kReal = real_coding();
  std::string bytes = kReal;
  if (input.byte() % 2 == 0) {
    bytes = input.rest();
  } else {
    const std::size_t at = std::min(input.byte(), bytes.size());
    const std::string_view patch = input.chunk();
    bytes.replace(at, patch.size(), patch);
    bytes.resize(bytes.size() - std::min(input.byte(), bytes.size()));
  }
  const auto responses = decode_responses(bytes, response_limits(kMicrophones, kTaps, {1}));
  if (!responses) return;
  expect(responses->size() == 1 && responses->front().channels() == kMicrophones &&
             responses->front().frames() <= kTaps,
         "the responses have the shape that was asked for");
  expect(std::isfinite(energy(responses->front())), "the responses are finite");
}

}  // namespace roomwire::test
