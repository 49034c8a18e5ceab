#include "room/memory_bank.hpp"

#include <algorithm>

#include "room/stored_bank.hpp"

namespace roomwire {
namespace {

class MemoryBank : public StoredBank {
 public:
  MemoryBank(Shape shape, std::vector<Signal> responses) : responses_(std::move(responses)) {
    for (const Signal& response : responses_) {
      shape.channels = std::max(shape.channels, response.channels());
      shape.taps = std::max(shape.taps, response.frames());
    }
    set_shape(std::move(shape));
  }

  Signal response(std::size_t position) const override {
    Signal result(shape().channels, shape().taps);
    copy(responses_.at(position), result);
    require_sound(result, position, "leave it out");
    return result;
  }

 private:
  bool identify(Hasher& /*origin*/) const override { return false; }

  std::vector<Signal> responses_;
};

}  // namespace

std::shared_ptr<const Bank> memory_bank(double sample_rate, std::vector<Vec3> positions,
                                        std::vector<Signal> responses,
                                        std::vector<Vec3> microphones) {
  return std::make_shared<MemoryBank>(
      Bank::Shape{"the bank", sample_rate, 0, 0, std::move(positions), std::move(microphones)},
      std::move(responses));
}

}  // namespace roomwire
