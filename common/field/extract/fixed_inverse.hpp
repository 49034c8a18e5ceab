#pragma once

#include "dsp/swapping_convolver.hpp"
#include "field/extract/inverse_filter.hpp"

namespace roomwire {

/// For sources that stand still: one matrix of long filters, until a learner stages another.
class FixedInverse final : public InverseFilter {
 public:
  FixedInverse(const Scene& scene, const ExtractionSettings& settings,
               const Extractor::Options& options);

  void process(ConstView inputs, std::int64_t emitted, Trajectory& trajectory,
               View sources) override;
  Extractor::Status status() const override;

  const RoomShape& shape() const { return shape_; }
  /// The bank's responses and, if it learns, their filters.
  const RoomModel& bank_model() const { return bank_model_; }
  bool can_stage() const { return !filters_ || filters_->can_stage(); }
  void stage(const FilterMatrix& filters, std::int64_t emitted);

 private:
  void settle_timing(const ExtractionSettings& settings, bool learns);
  FilterMatrix find_filters(const FilterMatrix& responses, const ExtractionSettings& settings,
                            const Progress& progress);

  RoomShape shape_;
  RoomModel bank_model_;
  /// Absent if no source needs extracting.
  std::optional<SwappingConvolver> filters_;
};

}  // namespace roomwire
