#include "dsp/reblock.hpp"

namespace roomwire {

Reblock::Reblock(std::size_t inputs, std::size_t outputs, std::size_t block, Engine engine)
    : input_(inputs, block), output_(outputs, block), engine_(std::move(engine)) {}

void Reblock::process(ConstView input, View output) {
  const std::size_t block = input_.frames();
  const bool captures = input_.channels() > 0;
  if (aligned_ && input.frames() % block != 0) {
    aligned_ = false;
    silence(output_);
  }
  for (std::size_t done = 0; done < input.frames();) {
    const std::size_t count = std::min(block - filled_, input.frames() - done);
    const auto offset = static_cast<std::ptrdiff_t>(done) - static_cast<std::ptrdiff_t>(filled_);
    const bool answers_now = captures ? aligned_ : filled_ == 0;
    copy(input.slice(done, count), input_.slice(filled_, count));
    if (answers_now) engine_(input_, output_, offset);
    copy(output_.slice(filled_, count), output.slice(done, count));
    filled_ = (filled_ + count) % block;
    if (captures && !answers_now && filled_ == 0) engine_(input_, output_, offset);
    done += count;
  }
}

}  // namespace roomwire
