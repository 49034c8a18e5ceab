#include "stream/wire/announcement.hpp"

#include <fmt/core.h>
#include <roomwire.pb.h>

#include <algorithm>
#include <cmath>

#include "files/input_error.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kLongestName = 256;
/// With the longest source and a heartbeat added, a part still fits in a datagram.
constexpr std::size_t kFullPart = 560;

bool within(double value, double least, double most) {
  return value >= least && value <= most;
}

bool is_sane(const wire::Source& source) {
  const auto is_near = [](double metres) { return within(metres, -1e6, 1e6); };
  return source.name().size() <= kLongestName && is_near(source.x()) && is_near(source.y()) &&
         is_near(source.z()) && within(source.gain(), 1e-20, 1e20);
}

bool is_sane(const wire::Description& part) {
  return within(part.sample_rate(), 1000, 768000) && within(part.hop(), 1, 1 << 24) &&
         within(part.fade(), 1, part.hop()) && within(part.block(), 1, 1 << 16) &&
         within(part.capture_ms(), -1e6, 1e6) && within(part.extraction_ms(), -1e6, 1e6) &&
         within(part.source_count(), 1, kMostSources) &&
         std::size_t{part.first_source()} + part.sources().size() <= part.source_count() &&
         std::ranges::all_of(part.sources(), [](const auto& source) { return is_sane(source); });
}

/// A name goes into logs, where a control character could forge a line.
std::string printable(std::string name) {
  std::ranges::replace_if(name, [](unsigned char letter) { return letter < ' '; }, ' ');
  return name;
}

std::optional<Format> format_of(const wire::Description& part, const StreamDescription& stream) {
  if (part.codec() != wire::CODEC_OPUS && part.codec() != wire::CODEC_FLOAT) return std::nullopt;
  const Format format{part.codec() == wire::CODEC_OPUS ? Codec::kOpus : Codec::kFloat,
                      part.codec_rate(), part.frame_size(), part.lookahead(), part.frame_bytes()};
  return is_decodable(stream, format) ? std::optional(format) : std::nullopt;
}

}  // namespace

void check_describable(const StreamDescription& stream) {
  if (stream.sources.empty() || stream.sources.size() > kMostSources) {
    throw InputError(fmt::format("a stream carries from 1 to {} sources, and the room has {}",
                                 kMostSources, stream.sources.size()));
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

bool Announcement::add(const wire::Description& part) {
  if (!is_sane(part) || (!known_.empty() && known_.size() != part.source_count())) return false;
  if (complete()) return true;
  known_.resize(part.source_count());
  stream_.sources.resize(known_.size());
  stream_.gains.resize(known_.size());
  stream_.bank_fingerprint = part.bank_fingerprint();
  stream_.sample_rate = part.sample_rate();
  stream_.motion = {part.hop(), part.fade(), part.blend()};
  stream_.block = part.block();
  stream_.capture_ms = part.capture_ms();
  stream_.extraction_ms = part.extraction_ms();
  std::size_t index = part.first_source();
  for (const wire::Source& source : part.sources()) {
    stream_.sources[index] = {
        printable(source.name()), {source.x(), source.y(), source.z()}, source.moves()};
    stream_.gains[index] = source.gain();
    known_[index++] = true;
  }
  format_ = format_of(part, stream_);
  return true;
}

bool Announcement::complete() const {
  return !known_.empty() && std::ranges::count(known_, false) == 0;
}

}  // namespace roomwire
