#pragma once

#include <atomic>
#include <exception>
#include <functional>
#include <optional>
#include <thread>

#include "dsp/filter_switch.hpp"
#include "field/render/scene.hpp"
#include "realtime/semaphore.hpp"
#include "realtime/spsc_queue.hpp"

namespace roomwire {

/// Writes one block of the sources: the microphones through each knot's matrix, faded at
/// the output by the time of emission. `matrix_of(knot)` picks from the switch's matrices.
void fade_between_matrices(FilterSwitch& filters, const Motion& motion, std::int64_t emitted,
                           const std::function<std::size_t(std::int64_t)>& matrix_of, View sources);

/// An inverse filter that follows the sources. A worker designs a matrix for all of them together,
/// for where they are at each knot, just before it is needed; so no table is kept, of positions or
/// of their combinations. If the worker is late, the last matrix stays.
class FollowingFilter {
 public:
  /// Gives the matrix for the sources' places, or null if the last one still serves. Only the
  /// worker calls it, after one call from the constructor. If it throws, the last matrix stays
  /// and the knot counts as late; with no deadline, process() throws that too.
  using Design = std::function<const FilterMatrix*(std::span<const Vec3> places)>;

  struct Plan {
    std::size_t taps = 0;
    /// The extraction's delay.
    std::size_t delay = 0;
    /// A matrix is designed for one knot in so many.
    std::size_t stride = 1;
  };

  FollowingFilter(const Scene& scene, const Plan& plan, Design design, const Pace& pace);
  ~FollowingFilter();

  /// How far ahead of the microphones process() asks for knots, in samples.
  std::int64_t lead() const { return horizon_ - static_cast<std::int64_t>(plan_.delay); }
  /// Audio thread.
  void process(ConstView microphones, std::int64_t emitted, Trajectory& trajectory, View sources);
  /// Any thread. Knots whose matrix came late or never.
  std::uint64_t late_jobs() const { return late_jobs_.load(std::memory_order_relaxed); }

 private:
  struct Request {
    std::int64_t knot = 0;
    std::vector<Vec3> places;
  };
  struct Answer {
    std::int64_t knot = 0;
    std::size_t matrix = 0;
    bool failed = false;
  };

  void request_until(std::int64_t last_knot, Trajectory& trajectory);
  std::size_t matrix_of(std::int64_t knot);
  void work(const std::stop_token& stop);
  void design_for(std::span<const Vec3> places);
  bool try_design_for(std::span<const Vec3> places);

  Plan plan_;
  Design design_;
  Pace pace_;
  /// Of the knots that have a matrix.
  Motion motion_;
  /// Samples of emission from the end of a block to the last knot that has been asked for.
  std::int64_t horizon_;
  std::size_t microphones_;
  /// The most requests or answers under way. The matrices are a ring a little longer than that.
  std::size_t depth_;
  FilterSet matrices_;
  FilterSwitch switch_;
  SpscQueue<Request> requests_;
  SpscQueue<Answer> answers_;
  std::atomic<std::int64_t> needed_;
  std::atomic<std::uint64_t> late_jobs_{0};

  // The audio thread's.
  std::int64_t requested_;
  /// The first block asks for the knots up to this one too late for any CPU.
  std::optional<std::int64_t> last_hurried_knot_;
  Answer previous_;
  Answer latest_;

  // The worker's.
  Signal workspace_;
  std::size_t written_ = 0;
  /// The first one only, so that whoever has a failed answer may read it.
  std::exception_ptr failure_;

  Semaphore asked_;
  Semaphore answered_;
  std::jthread worker_;
};

}  // namespace roomwire
