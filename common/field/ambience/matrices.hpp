#pragma once

#include <Eigen/Core>

#include "dsp/signal.hpp"

// For this folder's .cpp files only: sound as Eigen matrices, with a column for each channel.

namespace roomwire {

inline Eigen::Map<Eigen::MatrixXf, 0, Eigen::OuterStride<>> matrix_of(View view) {
  const auto rows = static_cast<Eigen::Index>(view.frames());
  return {view.channels() > 0 ? view[0].data() : nullptr, rows,
          static_cast<Eigen::Index>(view.channels()),
          Eigen::OuterStride<>(view.channels() > 1 ? view[1].data() - view[0].data() : rows)};
}

inline Eigen::Map<const Eigen::MatrixXf, 0, Eigen::OuterStride<>> const_matrix_of(ConstView view) {
  const auto rows = static_cast<Eigen::Index>(view.frames());
  return {view.channels() > 0 ? view[0].data() : nullptr, rows,
          static_cast<Eigen::Index>(view.channels()),
          Eigen::OuterStride<>(view.channels() > 1 ? view[1].data() - view[0].data() : rows)};
}

}  // namespace roomwire
