#include "field/extract/loop_plan.hpp"

#include <bit>

#include "dsp/fractional_delay.hpp"
#include "dsp/kernels.hpp"

namespace roomwire {
namespace {

// Sizes of the design's transform, which holds the early part, the filter and their ringing.
constexpr std::size_t kSmallest = 2048;
constexpr std::size_t kLargest = 8192;
constexpr std::array kFirmerRegularisations{1e-3, 3e-3, 1e-2};
constexpr std::size_t kPlacements = 5;
constexpr std::size_t kSteps = 30;

/// The responses with the moving sources spread evenly over the bank, shifted for each placement.
FilterMatrix place_sources(Scene scene, std::size_t placement) {
  const std::vector<Vec3>& positions = scene.bank->shape().positions;
  const double movers = std::ranges::count_if(scene.sources, &Source::moves);
  double share = (placement + 0.5) / kPlacements / movers;
  for (Source& source : scene.sources) {
    if (!source.moves) continue;
    source.position = positions[static_cast<std::size_t>(share * positions.size())];
    share += 1 / movers;
  }
  return scene.responses();
}

/// One bin of the loop: square, row by row.
using Matrix = std::vector<std::complex<double>>;

/// A bound on the spectral radius of A: the norm of a high power of it, to the inverse power.
double spectral_radius(Matrix matrix, std::size_t rows, int squarings) {
  for (int done = 0; done < squarings; ++done) {
    const Matrix root = std::exchange(matrix, Matrix(matrix.size()));
    for (std::size_t entry = 0; entry < matrix.size(); ++entry) {
      for (std::size_t inner = 0; inner < rows; ++inner) {
        matrix[entry] += root[entry / rows * rows + inner] * root[inner * rows + entry % rows];
      }
    }
  }
  double squares = 0;
  for (const auto entry : matrix) squares += std::norm(entry);
  return std::pow(squares, 0.5 / (1 << squarings));
}

/// How far towards -1 the smallest disc about a point on the positive axis reaches, if it holds the
/// eigenvalues. By Nyquist's criterion a loop whose eigenvalues all stay in a disc that leaves out
/// -1 is stable. Their size alone would condemn the harmless pile of reflections at 0 Hz.
double reach_towards_instability(Matrix matrix, std::size_t rows) {
  constexpr double kCentre = 4;
  for (auto& entry : matrix) entry /= kCentre;
  for (std::size_t row = 0; row < rows; ++row) matrix[row * rows + row] -= 1;
  const double reach = kCentre * (spectral_radius(std::move(matrix), rows, 7) - 1);
  return std::isfinite(reach) ? reach : HUGE_VAL;
}

/// Round the loop, sources pass through the late part and then the filters.
double loop_gain(const FilterMatrix& responses, const FilterMatrix& filters, std::size_t split) {
  const std::size_t taps = responses.front().frames();
  if (taps <= split) return 0;
  const std::size_t sources = responses.size();
  const FastFft& fft = FastFft::of_size(std::bit_ceil(taps + filters.front().frames()));
  Signal loop(sources * sources, fft.size());
  Samples late(fft.size());
  for (std::size_t microphone = 0; microphone < filters.size(); ++microphone) {
    const Signal inverse = spectra_of(fft, filters[microphone]);
    for (std::size_t from = 0; from < sources; ++from) {
      fft.forward(responses[from][microphone].subspan(split), late);
      for (std::size_t to = 0; to < sources; ++to) {
        multiply_add(late, inverse[to], loop[to * sources + from]);
      }
    }
  }
  double peak = 0;
  Matrix matrix(loop.channels());
  for (std::size_t bin = 0; bin < fft.bins(); ++bin) {
    double squares = 0;
    for (std::size_t entry = 0; entry < matrix.size(); ++entry) {
      matrix[entry] = bin_of(loop[entry], bin);
      squares += std::norm(matrix[entry]);
    }
    if (squares <= peak * peak) continue;
    const double radius = spectral_radius(matrix, sources, 3);
    if (radius <= peak) continue;
    peak = std::max(peak, std::min(radius, reach_towards_instability(matrix, sources)));
  }
  return peak;
}

void measure_loop(LoopPlan& plan, const std::vector<FilterMatrix>& placements) {
  std::vector<double> gains(placements.size());
  parallel_for(placements.size(), [&](std::size_t placement) {
    const FilterMatrix early = plan.early_parts(placements[placement]);
    CausalDesigner designer(early, plan.goal, plan.ringing);
    gains[placement] = loop_gain(placements[placement], designer.follow(early, kSteps), plan.split);
  });
  plan.loop_gain = std::ranges::max(gains);
}

/// With the least extra regularisation that makes it stable; failing that, with none.
LoopPlan stabilised(LoopPlan plan, const std::vector<FilterMatrix>& placements) {
  measure_loop(plan, placements);
  for (const double regularisation : kFirmerRegularisations) {
    if (plan.stable() || regularisation <= plan.goal.regularisation) continue;
    LoopPlan firmer = plan;
    firmer.goal.regularisation = regularisation;
    measure_loop(firmer, placements);
    if (firmer.stable()) return firmer;
  }
  return plan;
}

}  // namespace

FilterMatrix LoopPlan::early_parts(const FilterMatrix& responses) const {
  FilterMatrix parts;
  for (const Signal& response : responses) {
    const ConstView rest = response.slice(first_tap, response.frames() - first_tap);
    parts.push_back(resized(rest, split - first_tap));
  }
  return parts;
}

LoopPlan plan_loop(const Scene& scene, const BankSurvey& survey, std::size_t delay,
                   double regularisation, const Pace& pace) {
  LoopPlan plan{.first_tap = survey.lead_in - std::min(survey.lead_in, kSincReach)};
  // The late part must come from sources that were extracted in an earlier block.
  const std::size_t soonest = delay + pace.block;
  std::vector<FilterMatrix> placements;
  for (std::size_t placement = 0; placement < kPlacements; ++placement) {
    placements.push_back(place_sources(scene, placement));
  }
  for (std::size_t size = kSmallest;; size *= 2) {
    plan.ringing = size / 8;
    const std::size_t reach = plan.first_tap + size / 2;
    if (reach < soonest) continue;
    plan.split = soonest + (reach - soonest) / pace.block * pace.block;
    plan.goal = {pace.sample_rate, delay - plan.first_tap, size - (plan.split - plan.first_tap),
                 regularisation};
    if (plan.goal.taps - plan.ringing <= plan.goal.delay) continue;

    const double step =
        CausalDesigner(plan.early_parts(placements.front()), plan.goal, plan.ringing)
            .seconds_per_step();
    const auto budget_at = [&](double seconds_per_step) {
      return budget_designs(seconds_per_step, scene.motion.hop / pace.sample_rate,
                            scene.sources.size());
    };
    plan.budget = budget_at(step);
    plan = stabilised(plan, placements);
    if (plan.stable() || size >= kLargest || budget_at(2 * step).strained) return plan;
  }
}

}  // namespace roomwire
