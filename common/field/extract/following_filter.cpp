#include "field/extract/following_filter.hpp"

#include <spdlog/spdlog.h>

#include "field/render/fading.hpp"
#include "realtime/audio_thread.hpp"

namespace roomwire {
namespace {

/// The two that the audio thread fades between, one that it skipped, and one being designed.
constexpr std::size_t kMatricesInUse = 4;
/// Time for the scheduler to get round to the worker.
constexpr double kSlackSeconds = 0.005;

/// A knot is first needed one hop before its time, and the worker may take another over it.
std::int64_t horizon_for(const Motion& motion, const Pace& pace) {
  return static_cast<std::int64_t>(2 * motion.hop + std::max(pace.block, pace.burst) +
                                   kSlackSeconds * pace.sample_rate);
}

}  // namespace

void fade_between_matrices(FilterSwitch& filters, const Motion& motion, std::int64_t emitted,
                           const std::function<std::size_t(std::int64_t)>& matrix_of,
                           View sources) {
  silence(sources);
  std::optional<std::size_t> matrix;
  ConstView filtered;
  for_each_knot(motion, emitted, sources.frames(), [&](std::int64_t knot) {
    if (const std::size_t next = matrix_of(knot); next != std::exchange(matrix, next)) {
      filtered = filters.through(next);
    }
    for (std::size_t source = 0; source < sources.channels(); ++source) {
      add_share(motion, knot, emitted, filtered[source], sources[source]);
    }
  });
}

FollowingFilter::FollowingFilter(const Scene& scene, const Plan& plan, Design design,
                                 const Pace& pace)
    : plan_(plan),
      design_(std::move(design)),
      pace_(pace),
      motion_{plan.stride * scene.motion.hop, plan.stride * scene.motion.fade},
      horizon_(horizon_for(motion_, pace)),
      microphones_(scene.bank->shape().channels),
      depth_((horizon_ + pace.block) / motion_.hop + 3),
      matrices_({uniform_partitions(plan.taps, pace.block),
                 (depth_ + kMatricesInUse) * microphones_, scene.sources.size(),
                 FilterSet::Precision::kCompact}),
      switch_(matrices_, microphones_),
      requests_(depth_, Request{0, std::vector<Vec3>(scene.sources.size())}),
      answers_(depth_),
      needed_(motion_.knot_before(-static_cast<std::int64_t>(plan.delay))),
      requested_(needed_),
      workspace_(matrices_.workspace()) {
  std::vector<Vec3> places;
  for (const Source& source : scene.sources) places.push_back(source.position);
  design_for(places);
  previous_ = latest_ = {requested_, written_};
  worker_ = std::jthread([this](const std::stop_token& stop) { work(stop); });
}

FollowingFilter::~FollowingFilter() {
  worker_.request_stop();
  asked_.post();
}

void FollowingFilter::process(ConstView microphones, std::int64_t emitted, Trajectory& trajectory,
                              View sources) {
  const std::int64_t end = emitted + static_cast<std::int64_t>(sources.frames());
  request_until(motion_.knot_before(end + horizon_), trajectory);
  if (!last_hurried_knot_) last_hurried_knot_ = requested_;
  switch_.push(microphones);
  fade_between_matrices(
      switch_, motion_, emitted, [this](std::int64_t knot) { return matrix_of(knot); }, sources);
}

void FollowingFilter::request_until(std::int64_t last_knot, Trajectory& trajectory) {
  while (requested_ < last_knot) {
    ++requested_;
    Request* request = requests_.vacancy();
    if (request == nullptr) continue;
    request->knot = requested_;
    for (std::size_t source = 0; source < request->places.size(); ++source) {
      request->places[source] =
          trajectory.at(source, requested_ * static_cast<std::int64_t>(plan_.stride));
    }
    requests_.push();
    asked_.post();
  }
}

std::size_t FollowingFilter::matrix_of(std::int64_t knot) {
  // A knot keeps the matrix that it began with: a change in mid-fade would click.
  if (knot <= latest_.knot) return knot == latest_.knot ? latest_.matrix : previous_.matrix;
  needed_.store(knot, std::memory_order_relaxed);
  previous_ = latest_;
  if (!pace_.deadline) answered_.wait();
  // Taking two at most bounds how far round the ring the worker can get from `previous_`.
  for (int taken = 0; taken < 2; ++taken) {
    const Answer* answer = answers_.front();
    if (answer == nullptr || answer->knot > knot) break;
    latest_ = *answer;
    answers_.pop();
  }
  if (latest_.failed && !pace_.deadline) std::rethrow_exception(failure_);
  const bool late = latest_.knot != knot && knot > last_hurried_knot_;
  if (late || latest_.failed) late_jobs_.fetch_add(1, std::memory_order_relaxed);
  latest_.knot = knot;
  return latest_.matrix;
}

void FollowingFilter::work(const std::stop_token& stop) {
  const FlushDenormals flush;
  // Its deadline is nearer than that of any long partition.
  if (pace_.priority > 1) request_realtime_priority(pace_.priority - 1);
  for (asked_.wait(); !stop.stop_requested(); asked_.wait()) {
    const Request& request = *requests_.front();
    const bool overtaken =
        request.knot <= needed_.load(std::memory_order_relaxed) && requests_.size() > 1;
    Answer* answer = pace_.deadline && overtaken ? nullptr : answers_.vacancy();
    if (answer != nullptr) {
      const bool designed = try_design_for(request.places);
      *answer = {request.knot, written_, !designed};
    }
    requests_.pop();
    if (answer == nullptr) continue;
    answers_.push();
    if (!pace_.deadline) answered_.post();
  }
}

bool FollowingFilter::try_design_for(std::span<const Vec3> places) {
  try {
    design_for(places);
    return true;
  } catch (const std::exception& error) {
    if (failure_) return false;
    failure_ = std::current_exception();
    if (pace_.deadline) spdlog::error("the filters cannot follow the sources: {}", error.what());
    return false;
  }
}

void FollowingFilter::design_for(std::span<const Vec3> places) {
  const FilterMatrix* matrix = design_(places);
  if (matrix == nullptr) return;
  written_ = (written_ + 1) % (depth_ + kMatricesInUse);
  for (std::size_t microphone = 0; microphone < microphones_; ++microphone) {
    matrices_.set(written_ * microphones_ + microphone, (*matrix)[microphone], workspace_);
  }
}

}  // namespace roomwire
