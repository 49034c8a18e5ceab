#pragma once

#include "dsp/convolver.hpp"
#include "field/render/moving_bank.hpp"

namespace roomwire {

/// Renders a scene in which sources move. Each source is cut into overlapping pieces, one for each
/// knot, and each piece rings out with the response of the place where it was made.
class MovingRenderer {
 public:
  /// The early part is played from `first_tap` on.
  MovingRenderer(const Scene& scene, std::shared_ptr<const MovingBank> bank, std::size_t first_tap,
                 const Pace& pace);

  /// Audio thread. Adds the two parts of one block, to the same view or to different ones.
  void process(ConstView sources, std::int64_t emitted, Trajectory& trajectory, View early,
               View late);
  std::uint64_t late_jobs() const { return late_.late_jobs(); }

 private:
  struct Knot {
    std::optional<std::int64_t> number;
    Vec3 place;
    Blend blend;
    /// Its early part, among early_filters_.
    std::size_t filter = 0;
  };
  struct Walker {
    Source source;
    /// The last few, by number: a block that slips back a little still finds its knots.
    std::array<Knot, 4> recent;
    Knot newest;
    /// It takes these early filters in turn, each for long enough to ring out.
    std::size_t first_filter = 0;
    std::size_t filters = 0;
    std::size_t turn = 0;
  };

  std::shared_ptr<FilterSet> allot_early_filters(const Scene& scene, const Pace& pace);
  const Knot& knot_of(std::size_t source, std::int64_t number, Trajectory& trajectory);
  void move_to(Walker& walker, Vec3 place);
  void feed(const Knot& knot, std::span<const float> piece);

  std::shared_ptr<const MovingBank> bank_;
  Motion motion_;
  std::size_t first_tap_;
  std::vector<Walker> walkers_;
  std::shared_ptr<FilterSet> early_filters_;
  Convolver early_;
  Convolver late_;
  Signal early_taps_;
  Signal workspace_;
  Samples piece_;
  Samples weighted_;
};

}  // namespace roomwire
