#pragma once

#include "dsp/block_convolution.hpp"
#include "field/extract/room_model.hpp"

namespace roomwire {

/// A model at work on recordings. Threads may share it.
class Explainer {
 public:
  Explainer(const RoomModel& model, const RoomShape& shape)
      : delay_(shape.delay), extraction_(model.filters), rendering_(model.responses) {}

  /// Aligned with the inputs. The last `delay` frames lack their look-ahead.
  Signal sources(ConstView inputs) const;

  /// The microphones less the rendered sources.
  Signal residual(ConstView inputs, ConstView sources) const;

  /// The field SNR that it reaches on the inputs from `first` on.
  double fit_db(ConstView inputs, std::size_t first) const;

 private:
  std::size_t delay_;
  BlockConvolution extraction_;
  BlockConvolution rendering_;
};

}  // namespace roomwire
