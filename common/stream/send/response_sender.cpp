#include "stream/send/response_sender.hpp"

#include <roomwire.pb.h>
#include <spdlog/spdlog.h>

#include <limits>

#include "realtime/invariant.hpp"
#include "stream/wire/erasure_code.hpp"

namespace roomwire {
namespace {

/// Shares of the budget: for a decoder that hears nothing without them, and for
/// repeating what most decoders already have.
constexpr double kStarvedShare = 0.5;
constexpr double kRepeatShare = 0.04;
constexpr double kMostPreviewShare = 0.18;
/// The seconds in which a preview goes round, if its share allows.
constexpr double kPreviewPeriod = 2.2;
/// Beyond the round trip, before a report can be expected to show a chunk.
constexpr double kReportLag = 0.12;

std::string_view chunk_of(std::string_view bytes, std::size_t index) {
  return bytes.substr(index * kChunkBytes, kChunkBytes);
}

bool contains(const auto& codes, ResponseId id) {
  return std::ranges::find(codes, id.code()) != codes.end();
}

bool has_come(const wire::Missing& missing, std::size_t offset) {
  const std::string& bitmap = missing.bitmap();
  return offset / 8 < bitmap.size() && (bitmap[offset / 8] >> offset % 8 & 1) != 0;
}

}  // namespace

void ResponseSender::publish(std::uint32_t version, std::string preview, std::string full) {
  ROOMWIRE_ASSERT(!full.empty());
  if (std::max(preview.size(), full.size()) > kLargestResponses) {
    // A decoder would drop each datagram that held a chunk of them, and its sound with it.
    return spdlog::error("version {} of the responses is too large to send; shorten them", version);
  }
  newest_ = std::max(newest_, version);
  const auto keep = [&](ResponseId id, std::string& bytes) {
    const std::vector never(chunks_in(bytes.size()), -std::numeric_limits<double>::infinity());
    if (!bytes.empty()) codings_.try_emplace(id, Coding{std::move(bytes), never});
  };
  keep({version, true}, preview);
  keep({version, false}, full);
  std::erase_if(codings_, [&](const auto& entry) {
    return entry.first.version != newest_ && entry.first.version != in_use();
  });
}

void ResponseSender::switch_to(ResponseSwitch change) {
  switch_ = change;
  // After a return to an earlier version, nobody needs the later one.
  newest_ = change.version;
  for (auto& [id, coding] : codings_) {
    if (id.version != change.version) coding.requested.clear();
  }
}

std::array<ResponseId, 3> ResponseSender::wanted() const {
  return {{{in_use(), true}, {newest_, false}, {in_use(), false}}};
}

void ResponseSender::hear(const wire::Rendering& rendering, double now, double round_trip) {
  if (!rendering.takes_responses()) return;
  if (indispensable_ && !rendering.has_playing()) starved_until_ = now + 0.5;
  for (const ResponseId id : wanted()) {
    if (id.preview && !indispensable_) continue;
    const bool settled = contains(rendering.held(), id) || contains(rendering.rejected(), id) ||
                         contains(rendering.held(), {id.version, false});
    if (settled || (id.version == 0 && !rendering.lacks_bank()) || !codings_.contains(id)) continue;
    request(id, rendering, now - round_trip - kReportLag);
  }
}

void ResponseSender::request(ResponseId id, const wire::Rendering& rendering, double sent_before) {
  Coding& coding = codings_.at(id);
  const auto told = std::ranges::find(rendering.missing(), id.code(), &wire::Missing::id);
  const wire::Missing& missing =
      told == rendering.missing().end() ? wire::Missing::default_instance() : *told;
  const std::size_t end = std::min(missing.first() + kChunkWindow, coding.sent_at.size());
  for (std::size_t index = missing.first(); index < end; ++index) {
    if (!has_come(missing, index - missing.first()) && coding.sent_at[index] < sent_before) {
      coding.requested.insert(index);
    }
  }
}

bool ResponseSender::has_gone_round(std::uint32_t version) const {
  const auto found = codings_.find({version, false});
  if (found == codings_.end()) return false;
  const std::size_t size = found->second.bytes.size();
  // Sending 1.5 times the chunks, and four more, brings every group through a loss of 20%.
  return found->second.turned >= groups_in(size) * (chunks_in_group(size, 0) * 3 / 2 + 4);
}

ResponseSender::Demand ResponseSender::demand(bool unheard, double budget, double now) {
  auto& [preview, full] = turns_;
  preview.id = {in_use(), true};
  full.id = {has_gone_round(newest_) && codings_.contains({in_use()}) ? in_use() : newest_, false};
  preview.share = full.share = 0;
  if (unheard && codings_.contains(preview.id)) {
    const auto size = static_cast<double>(codings_.at(preview.id).bytes.size());
    preview.share = std::min(size / kPreviewPeriod / budget, kMostPreviewShare);
  }
  // Most decoders have the bank, so its own responses are in no hurry.
  const bool updating = full.id.version > 0 && !has_gone_round(full.id.version);
  if (unheard && codings_.contains(full.id)) {
    full.share = updating ? kResponseShare : kRepeatShare;
  }
  if (std::ranges::any_of(codings_,
                          [](const auto& each) { return !each.second.requested.empty(); })) {
    return {now < starved_until_ ? kStarvedShare : kResponseShare, true};
  }
  return {preview.share + full.share, updating && full.share > 0};
}

bool ResponseSender::next(wire::Chunk& chunk, double now) {
  if (next_requested(chunk, now)) return true;
  auto& [preview, full] = turns_;
  if (preview.share == 0 && full.share == 0) return false;
  Turn& turn = full.share == 0 || (preview.share > 0 && preview.lead <= full.lead) ? preview : full;
  const bool both = preview.share > 0 && full.share > 0;
  if (both) turn.lead += 1 / turn.share;
  next_in_turn(turn.id, chunk);
  return true;
}

bool ResponseSender::next_requested(wire::Chunk& chunk, double now) {
  for (const ResponseId id : wanted()) {
    const auto found = codings_.find(id);
    if (found == codings_.end() || found->second.requested.empty()) continue;
    Coding& coding = found->second;
    const std::size_t index = coding.requested.extract(coding.requested.begin()).value();
    coding.sent_at[index] = now;
    chunk.set_id(id.code());
    chunk.set_size(coding.bytes.size());
    chunk.set_index(index);
    chunk.set_data(std::string(chunk_of(coding.bytes, index)));
    return true;
  }
  for (auto& [id, coding] : codings_) coding.requested.clear();
  return false;
}

/// The groups take turns, and each goes through its chunks and then its parity.
void ResponseSender::next_in_turn(ResponseId id, wire::Chunk& chunk) {
  Coding& coding = codings_.at(id);
  const std::size_t size = coding.bytes.size();
  const std::size_t groups = groups_in(size);
  const std::size_t group = coding.turned % groups;
  const std::size_t count = chunks_in_group(size, group);
  const std::size_t step = coding.turned++ / groups % (count + kCodeRows);
  chunk.set_id(id.code());
  chunk.set_size(size);
  if (step < count) {
    chunk.set_index(group + step * groups);
    chunk.set_data(std::string(chunk_of(coding.bytes, group + step * groups)));
    return;
  }
  chunk.set_index(group);
  chunk.set_parity_row(step - count);
  for (std::size_t column = 0; column < count; ++column) {
    add_to_parity(step - count, column, chunk_of(coding.bytes, group + column * groups),
                  *chunk.mutable_data());
  }
}

}  // namespace roomwire
