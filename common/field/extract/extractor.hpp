#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "field/design/extraction_settings.hpp"
#include "field/extract/room_model.hpp"
#include "field/render/renderer.hpp"
#include "realtime/pace.hpp"

namespace roomwire {

/// Turns microphone signals into the sources that made them. Building one designs its filters, and
/// throws InputError if the scene cannot be extracted. docs/architecture.md draws its times.
class Extractor {
 public:
  struct Options {
    Pace pace;
    /// Also render the sources again, to tell how well the bank explains the microphones.
    bool measure_fit = false;
    Progress progress;
    /// Also give residual().
    bool residual = false;
    /// Make room for stage(), if all the sources stand.
    bool learns = false;
    /// Turn down sources that would be louder than the microphones; see LevelGuard.
    bool guard_level = false;
  };

  struct Status {
    /// Microphone power over the part that the bank and the sources leave unexplained, in about
    /// the last second. Absent in silence, or if it is not measured.
    std::optional<double> fit_db;
    /// The run-time guard has opened the feedback loop, now and so many times in all.
    bool guard_open = false;
    std::uint64_t guard_trips = 0;
    /// Background work (long partitions, filter designs) that missed its deadline.
    std::uint64_t late_jobs = 0;
    /// How far the level guard now turns a source down.
    double reduction_db = 0;
  };

  Extractor(const Scene& scene, const ExtractionSettings& settings, const Options& options);
  ~Extractor();

  /// Audio thread. Takes one block of microphones (and then of close microphones) and writes one of
  /// sources, which were emitted delay() samples earlier; returns the emission sample of the first,
  /// counted from the first microphone sample. It asks `trajectory` for each knot once, in order,
  /// and up to lead() samples ahead of the microphones.
  std::int64_t process(ConstView microphones, View sources, Trajectory& trajectory);
  /// Audio thread. What the last block of sources, once rendered, leaves of the microphones:
  /// lead_in() samples early, as a decoder plays it.
  ConstView residual() const;

  /// What renders the sources again, if that is a Renderer.
  const Renderer* renderer() const;

  /// These are for sources that all stand, and for any one thread but the audio thread.
  const RoomShape& shape() const;
  const RoomModel& bank_model() const;
  bool can_stage() const;
  /// Fades to the model from the emission sample `at` on. Ask can_stage() first.
  void stage(const RoomModel& model, std::int64_t at);

  /// Audio thread. The positions really used in the last second, up to the knot after the last
  /// block. They are exact as 32-bit floats.
  Trajectory& used();

  /// Samples from emission to output.
  std::size_t delay() const;
  /// The part of delay() that even the nearest source's sound spends on its way to a microphone.
  /// The rest is latency.
  std::size_t travel() const;
  /// The part of delay() that is left when the farthest source's sound has arrived.
  std::size_t lookahead() const;
  std::int64_t lead() const;
  /// The silence with which every response begins.
  std::size_t lead_in() const;
  /// For each source, the RMS gain from it to a microphone: what brings it to a level fit to code.
  const std::vector<float>& source_gains() const;
  /// One line for the log: the method, the filters, and whether they came from the cache.
  const std::string& summary() const;
  /// Any thread.
  Status status() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace roomwire
