#pragma once

#include <optional>

#include "stream/send/fec_planner.hpp"
#include "stream/send/response_sender.hpp"
#include "stream/wire/format.hpp"

namespace roomwire {

/// Shares one rate among headers, sound, FEC and responses, a frame at a time. It is a token
/// bucket: what one frame leaves, the next few may use, and what it overdraws they pay back.
/// Amounts are in bytes.
class BitBudget {
 public:
  /// `fewest` is what the sound takes of a frame however little it is given. Throws InputError if
  /// the total cannot hold that.
  BitBudget(const StreamDescription& stream, const Format& format, const CodingSettings& coding,
            std::size_t fewest, bool sealed);

  /// About what the sound would get of a frame with this FEC. `limit` is the bytes a second that
  /// congestion leaves.
  std::size_t sound_bytes_with(const Fec& fec, std::optional<double> limit) const;
  /// FEC gives way only where the sources would not fit beside it.
  void plan(Fec wanted, std::optional<double> limit);
  const Fec& fec() const { return fec_; }
  /// Bytes a second: as it is now, and as it would be on a wide link.
  double rate() const { return income_ / frame_seconds_; }
  double full_rate() const { return full_income_ / frame_seconds_; }

  /// Begins a frame, and returns what its sources and ambience may take.
  std::size_t open_frame(ResponseSender::Demand responses, std::size_t talkback);
  bool affords_chunk() const;
  void spend_on_chunk(std::size_t bytes) { chunk_credit_ -= static_cast<double>(bytes); }
  void spend(std::size_t bytes) { credit_ -= static_cast<double>(bytes); }
  /// Learns what the headers take from a frame that has been sent, without its chunks.
  void close_frame(std::size_t sound, std::size_t sent);

 private:
  double full_income_with(const Fec& fec) const;

  double frame_seconds_;
  std::optional<double> total_;
  double fewest_;
  /// The sources, their knots and their headers in the default budget.
  double default_sources_;
  double default_headers_;
  double default_extra_;
  /// More would be of no use to the sound.
  double most_sound_;

  Fec fec_;
  double full_income_ = 0;
  double income_ = 0;
  double headers_;
  double credit_ = 0;
  double chunk_credit_ = 0;
};

}  // namespace roomwire
