#include "field/render/moving_renderer.hpp"

#include "field/render/fading.hpp"

namespace roomwire {
namespace {

double knots_per_second(const Scene& scene, const Pace& pace) {
  return std::ranges::count_if(scene.sources, &Source::moves) * pace.sample_rate / scene.motion.hop;
}

}  // namespace

MovingRenderer::MovingRenderer(const Scene& scene, std::shared_ptr<const MovingBank> bank,
                               std::size_t first_tap, const Pace& pace)
    : bank_(std::move(bank)),
      motion_(scene.motion),
      first_tap_(first_tap),
      early_filters_(allot_early_filters(scene, pace)),
      early_(early_filters_, {3 * walkers_.size(), knots_per_second(scene, pace)}, pace),
      late_(bank_->late(),
            {2 * Blend::kMostParts * walkers_.size(), 2 * knots_per_second(scene, pace)}, pace),
      early_taps_(bank_->shape().channels, bank_->split().tap),
      workspace_(early_filters_->workspace()),
      piece_(pace.block),
      weighted_(pace.block) {
  for (Walker& walker : walkers_) move_to(walker, walker.source.position);
}

std::shared_ptr<FilterSet> MovingRenderer::allot_early_filters(const Scene& scene,
                                                               const Pace& pace) {
  const std::size_t taps = bank_->split().tap - first_tap_;
  const Workload workload{scene.sources.size(), bank_->shape().channels, taps, 0,
                          knots_per_second(scene, pace)};
  // The audio thread rewrites these filters, so no worker may be reading them.
  Pace without_workers = pace;
  without_workers.burst = 1 << 20;
  const Partitioning partitioning = plan_partitions(workload, without_workers);
  const std::size_t ringing = taps + 2 * partitioning.levels.back().size + pace.block;
  std::size_t filters = 0;
  for (const Source& source : scene.sources) {
    const std::size_t needed = source.moves ? ringing / motion_.hop + 4 : 1;
    walkers_.push_back({.source = source, .first_filter = filters, .filters = needed});
    filters += needed;
  }
  auto set = std::make_shared<FilterSet>(FilterSet::Shape{partitioning, filters, workload.outputs});
  set->prefault();
  return set;
}

void MovingRenderer::process(ConstView sources, std::int64_t emitted, Trajectory& trajectory,
                             View early, View late) {
  for (std::size_t source = 0; source < walkers_.size(); ++source) {
    if (!walkers_[source].source.moves) {
      feed(walkers_[source].newest, sources[source]);
      continue;
    }
    for_each_knot(motion_, emitted, sources.frames(), [&](std::int64_t number) {
      std::ranges::fill(piece_, 0.0F);
      add_share(motion_, number, emitted, sources[source], piece_);
      feed(knot_of(source, number, trajectory), piece_);
    });
  }
  early_.add_to(early);
  late_.add_to(late);
}

const MovingRenderer::Knot& MovingRenderer::knot_of(std::size_t source, std::int64_t number,
                                                    Trajectory& trajectory) {
  Walker& walker = walkers_[source];
  Knot& knot = walker.recent[static_cast<std::size_t>(number) % walker.recent.size()];
  if (knot.number == number) return knot;
  const Vec3 place = trajectory.at(source, number);
  if (place != walker.newest.place && std::isfinite(length(place))) move_to(walker, place);
  knot = walker.newest;
  knot.number = number;
  return knot;
}

void MovingRenderer::move_to(Walker& walker, Vec3 place) {
  Knot& knot = walker.newest;
  knot.place = place;
  knot.blend = bank_->locate(walker.source, place, motion_.blend, knot.blend);
  knot.filter = walker.first_filter + walker.turn++ % walker.filters;
  bank_->blend_early(knot.blend, early_taps_);
  early_filters_->set(knot.filter, early_taps_.slice(first_tap_, early_taps_.frames() - first_tap_),
                      workspace_);
}

void MovingRenderer::feed(const Knot& knot, std::span<const float> piece) {
  early_.feed(knot.filter, piece);
  for (const auto& [position, weight] : knot.blend) {
    std::ranges::transform(piece, weighted_.begin(), [gain = weight](float x) { return gain * x; });
    late_.feed(position, weighted_);
  }
}

}  // namespace roomwire
