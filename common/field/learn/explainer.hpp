#pragma once

#include "dsp/block_convolution.hpp"
#include "field/extract/room_model.hpp"

namespace roomwire {

/// A model at work on recordings. Threads may share it.
class Explainer {
 public:
  Explainer(const RoomModel& model, const RoomShape& shape)
      : sample_rate_(shape.sample_rate),
        delay_(shape.delay),
        extraction_(model.filters),
        rendering_(model.responses) {}

  /// Aligned with the inputs. The last `delay` frames lack their look-ahead.
  Signal sources(ConstView inputs) const;

  /// The microphones less the rendered sources.
  Signal residual(ConstView inputs, ConstView sources) const;

  /// How far the residual is under the microphones, in dB.
  struct Fit {
    /// In power: the field SNR, which the loudest bass decides.
    double power_db = 0;
    /// In the mean of all bands and moments that can be heard, the treble and the decays too.
    double audible_db = 0;
  };
  /// On the inputs from `first` on.
  Fit fit(ConstView inputs, std::size_t first) const;

 private:
  double sample_rate_;
  std::size_t delay_;
  BlockConvolution extraction_;
  BlockConvolution rendering_;
};

}  // namespace roomwire
