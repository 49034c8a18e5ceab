#pragma once

#include <cstddef>
#include <functional>

#include "dsp/signal.hpp"

namespace roomwire {

/// Feeds an engine that takes whole blocks from callbacks of any size. A block of input is handed
/// over as soon as it is complete, and one of output is asked for only when it is needed. With both
/// at once, the output is a block late from the first callback that is not whole blocks.
class Reblock {
 public:
  /// `offset` is where the block starts, from the start of the present callback. It is negative
  /// if the block's input began in an earlier one.
  using Engine = std::function<void(ConstView input, View output, std::ptrdiff_t offset)>;

  Reblock(std::size_t inputs, std::size_t outputs, std::size_t block, Engine engine);

  /// Audio thread. Both have the same frames, even if one has no channels.
  void process(ConstView input, View output);

 private:
  Signal input_;
  Signal output_;
  Engine engine_;
  std::size_t filled_ = 0;
  bool aligned_ = true;
};

}  // namespace roomwire
