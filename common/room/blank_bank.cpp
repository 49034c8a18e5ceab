#include "room/blank_bank.hpp"

#include "files/cache.hpp"

namespace roomwire {
namespace {

class BlankBank : public Bank {
 public:
  explicit BlankBank(Shape shape) : shape_(std::move(shape)) {}

  const Shape& shape() const override { return shape_; }
  Signal response(std::size_t /*position*/) const override {
    return {shape_.channels, shape_.taps};
  }
  std::uint64_t fingerprint(const Progress& /*progress*/) const override {
    return Hasher().text("no bank").integer(shape_.channels).digest();
  }

 private:
  Shape shape_;
};

}  // namespace

std::shared_ptr<const Bank> blank_bank(double sample_rate, std::size_t channels,
                                       std::vector<Vec3> microphones) {
  return std::make_shared<BlankBank>(
      Bank::Shape{"the room with no bank", sample_rate, channels, 1, {}, std::move(microphones)});
}

}  // namespace roomwire
