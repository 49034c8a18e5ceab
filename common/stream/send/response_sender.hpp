#pragma once

#include <array>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "stream/wire/responses.hpp"

namespace roomwire {

namespace wire {
class Chunk;
class Rendering;
}  // namespace wire

/// Decides which chunk of the responses goes next. Decoders that report get what they lack. For
/// any others, the version in use goes round and round with parity, so that any share of a turn is
/// as good as any other.
class ResponseSender {
 public:
  /// Keeps this version and the one in use, and forgets the others.
  void publish(std::uint32_t version, std::string preview, std::string full);
  void switch_to(ResponseSwitch change);
  const std::optional<ResponseSwitch>& last_switch() const { return switch_; }
  std::uint32_t in_use() const { return switch_ ? switch_->version : 0; }

  /// Whether the field must be made of the sources. If not, a decoder without responses hears it
  /// all the same, so it needs no preview, and they need not hurry.
  void set_indispensable(bool indispensable) { indispensable_ = indispensable; }

  /// Queues what a decoder lacks, unless it may still be on its way.
  void hear(const wire::Rendering& rendering, double now, double round_trip);
  /// Whether this version has gone round once, with enough parity for a lossy link.
  bool has_gone_round(std::uint32_t version) const;

  struct Demand {
    /// The share of the budget that it asks for.
    double share = 0;
    /// It would also take whatever the sound leaves unused.
    bool urgent = false;
  };
  /// `unheard` says that there may be decoders that do not report. `budget` is in bytes a second.
  Demand demand(bool unheard, double budget, double now);
  /// False if there is nothing to send. Call demand() first.
  bool next(wire::Chunk& chunk, double now);

 private:
  struct Coding {
    std::string bytes;
    /// For each chunk.
    std::vector<double> sent_at;
    std::set<std::size_t> requested;
    /// How many chunks have gone round.
    std::size_t turned = 0;
  };

  /// The most needed first.
  std::array<ResponseId, 3> wanted() const;
  void request(ResponseId id, const wire::Rendering& rendering, double sent_before);
  bool next_requested(wire::Chunk& chunk, double now);
  void next_in_turn(ResponseId id, wire::Chunk& chunk);

  std::map<ResponseId, Coding> codings_;
  std::uint32_t newest_ = 0;
  std::optional<ResponseSwitch> switch_;
  /// Until then, some decoder has no responses at all.
  double starved_until_ = 0;
  bool indispensable_ = true;
  /// What goes round, each with its share of the budget and how far it is ahead of that share.
  struct Turn {
    ResponseId id;
    double share = 0;
    double lead = 0;
  };
  std::array<Turn, 2> turns_;
};

}  // namespace roomwire
