#include "stream/wire/announcement.hpp"

#include <fmt/core.h>
#include <roomwire.pb.h>

#include <algorithm>
#include <cmath>

#include "files/input_error.hpp"
#include "files/text.hpp"
#include "realtime/invariant.hpp"
#include "stream/wire/site_status.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kLongestName = 256;
/// With the longest source and a heartbeat added, a part still fits in a datagram.
constexpr std::size_t kFullPart = 560;
constexpr std::size_t kPlacesInPart = 64;
constexpr std::size_t kMostTaps = 1 << 20;
constexpr std::uint32_t kRevision = 1;

bool within(double value, double least, double most) {
  return value >= least && value <= most;
}

bool is_near(double metres) {
  return within(metres, -1e6, 1e6);
}

bool is_sane(const wire::Source& source) {
  return source.name().size() <= kLongestName && is_near(source.x()) && is_near(source.y()) &&
         is_near(source.z()) && within(source.gain(), 1e-20, 1e20);
}

bool is_sane(const wire::Description& part) {
  return within(part.sample_rate(), 1000, 768000) && within(part.hop(), 1, 1 << 24) &&
         within(part.fade(), 1, part.hop()) && within(part.block(), 1, 1 << 16) &&
         within(part.capture_ms(), -1e6, 1e6) && within(part.extraction_ms(), -1e6, 1e6) &&
         within(part.source_count(), part.ambience() ? 0 : 1, kMostSources) &&
         within(part.microphones(), part.ambience() ? 1 : 0, kMostMicrophones) &&
         part.lead_in() <= kMostTaps && part.response_taps() <= kMostTaps &&
         std::size_t{part.first_source()} + part.sources().size() <= part.source_count() &&
         std::ranges::all_of(part.sources(), [](const auto& source) { return is_sane(source); });
}

std::optional<Format> format_of(const wire::Description& part, const StreamDescription& stream) {
  if (part.codec() != wire::CODEC_OPUS && part.codec() != wire::CODEC_FLOAT) return std::nullopt;
  const Format format{part.codec() == wire::CODEC_OPUS ? Codec::kOpus : Codec::kFloat,
                      part.codec_rate(), part.frame_size(), part.lookahead(), part.frame_bytes()};
  return is_decodable(stream, format) ? std::optional(format) : std::nullopt;
}

}  // namespace

void check_describable(const StreamDescription& stream) {
  ROOMWIRE_ASSERT(!stream.ambience || stream.microphones > 0);
  ROOMWIRE_ASSERT(stream.microphone_places.empty() ||
                  stream.microphone_places.size() == stream.microphones);
  if (stream.sources.empty() && !stream.ambience) {
    throw InputError("there is nothing to send; give the room a source, or turn the ambience on");
  }
  if (stream.sources.size() > kMostSources) {
    throw InputError(fmt::format("a stream carries up to {} sources, and the room has {}",
                                 kMostSources, stream.sources.size()));
  }
  if (std::max(stream.lead_in, stream.response_taps) > kMostTaps) {
    throw InputError(
        fmt::format("a stream's responses are up to {} samples long; shorten the bank", kMostTaps));
  }
  for (const Source& source : stream.sources) {
    if (source.name.size() > kLongestName) {
      throw InputError(fmt::format("the source name {} is over {} bytes long; shorten it",
                                   in_quotes(source.name), kLongestName));
    }
  }
}

std::size_t describe(const StreamDescription& stream, const Format& format, std::size_t first,
                     wire::Description& part) {
  part.set_bank_fingerprint(stream.bank_fingerprint);
  part.set_sample_rate(stream.sample_rate);
  part.set_codec(format.codec == Codec::kOpus ? wire::CODEC_OPUS : wire::CODEC_FLOAT);
  part.set_codec_rate(format.codec_rate);
  part.set_frame_size(format.frame_size);
  part.set_lookahead(format.lookahead);
  part.set_frame_bytes(format.frame_bytes);
  part.set_hop(stream.motion.hop);
  part.set_fade(stream.motion.fade);
  part.set_blend(stream.motion.blend);
  part.set_block(stream.block);
  part.set_capture_ms(stream.capture_ms);
  part.set_extraction_ms(stream.extraction_ms);
  part.set_source_count(stream.sources.size());
  part.set_first_source(first);
  part.set_revision(kRevision);
  part.set_microphones(stream.microphones);
  part.set_placed(!stream.microphone_places.empty());
  part.set_lead_in(stream.lead_in);
  part.set_response_taps(stream.response_taps);
  if (stream.bank_cleaning) part.set_bank_cleaning(*stream.bank_cleaning);
  part.set_ambience(stream.ambience);
  part.set_talkback(stream.talkback);
  std::size_t next = first;
  for (; next < stream.sources.size() && part.ByteSizeLong() < kFullPart; ++next) {
    const Source& source = stream.sources[next];
    wire::Source& added = *part.add_sources();
    added.set_name(source.name);
    added.set_x(source.position.x);
    added.set_y(source.position.y);
    added.set_z(source.position.z);
    added.set_moves(source.moves);
    added.set_gain(stream.gains.at(next));
  }
  return next;
}

std::size_t describe_places(const StreamDescription& stream, std::size_t first,
                            wire::Places& part) {
  const std::size_t end = std::min(first + kPlacesInPart, stream.microphone_places.size());
  part.set_first(first);
  for (std::size_t index = first; index < end; ++index) {
    const Vec3 place = stream.microphone_places[index];
    for (const double metres : {place.x, place.y, place.z}) {
      part.add_metres(static_cast<float>(metres));
    }
  }
  return end;
}

bool Announcement::add(const wire::Description& part) {
  const std::size_t places = part.placed() ? part.microphones() : 0;
  const bool agrees =
      known_sources_.size() == part.source_count() && known_places_.size() == places;
  if (!is_sane(part) || (begun_ && !agrees)) return false;
  if (complete()) return true;
  begun_ = true;
  hears_remarks_ = part.revision() >= kRevision;
  known_sources_.resize(part.source_count());
  known_places_.resize(places);
  stream_.sources.resize(part.source_count());
  stream_.gains.resize(part.source_count());
  stream_.microphone_places.resize(places);
  stream_.bank_fingerprint = part.bank_fingerprint();
  stream_.sample_rate = part.sample_rate();
  stream_.motion = {part.hop(), part.fade(), part.blend()};
  stream_.block = part.block();
  stream_.capture_ms = part.capture_ms();
  stream_.extraction_ms = part.extraction_ms();
  stream_.microphones = part.microphones();
  stream_.lead_in = part.lead_in();
  stream_.response_taps = part.response_taps();
  if (part.has_bank_cleaning()) stream_.bank_cleaning = part.bank_cleaning();
  stream_.ambience = part.ambience();
  stream_.talkback = part.talkback();
  std::size_t index = part.first_source();
  for (const wire::Source& source : part.sources()) {
    stream_.sources[index] = {printable(source.name(), kLongestName),
                              {source.x(), source.y(), source.z()},
                              source.moves()};
    stream_.gains[index] = source.gain();
    known_sources_[index++] = true;
  }
  format_ = format_of(part, stream_);
  return true;
}

bool Announcement::add(const wire::Places& part) {
  const auto& metres = part.metres();
  std::size_t index = part.first();
  if (metres.size() % 3 != 0 || index + metres.size() / 3 > known_places_.size() ||
      !std::ranges::all_of(metres, is_near)) {
    return false;
  }
  if (complete()) return true;
  for (int at = 0; at < metres.size(); at += 3) {
    stream_.microphone_places[index] = {metres[at], metres[at + 1], metres[at + 2]};
    known_places_[index++] = true;
  }
  return true;
}

bool Announcement::complete() const {
  return begun_ && std::ranges::count(known_sources_, false) == 0 &&
         std::ranges::count(known_places_, false) == 0;
}

}  // namespace roomwire
