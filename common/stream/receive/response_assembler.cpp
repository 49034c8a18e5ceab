#include "stream/receive/response_assembler.hpp"

#include <roomwire.pb.h>

#include <algorithm>

namespace roomwire {
namespace {

/// A preview and the full coding of the version in use, and the next version.
constexpr std::size_t kMostAssemblies = 3;
constexpr std::size_t kMostSettled = 6;

std::size_t length_of(std::size_t chunk, std::size_t size) {
  return std::min(kChunkBytes, size - chunk * kChunkBytes);
}

}  // namespace

bool ResponseAssembler::is_valid(const wire::Chunk& chunk) {
  const std::size_t size = chunk.size();
  if (size > kLargestResponses || ResponseId::from_code(chunk.id()).code() != chunk.id()) {
    return false;
  }
  if (chunk.has_parity_row()) {
    return chunk.index() < groups_in(size) && chunk.parity_row() < kCodeRows &&
           chunk.data().size() <= kChunkBytes;
  }
  return chunk.index() < chunks_in(size) && chunk.data().size() == length_of(chunk.index(), size);
}

void ResponseAssembler::add(const wire::Chunk& chunk) {
  Assembly* assembly = assembly_for(ResponseId::from_code(chunk.id()), chunk.size());
  if (assembly == nullptr || assembly->missing == 0) return;
  assembly->touched = ++chunks_seen_;
  if (chunk.has_parity_row()) {
    add_parity(chunk, *assembly);
    return;
  }
  if (!assembly->chunks[chunk.index()].empty()) return;
  assembly->chunks[chunk.index()] = chunk.data();
  --assembly->missing;
  const std::size_t groups = groups_in(assembly->size);
  if (const auto code = assembly->groups.find(chunk.index() % groups);
      code != assembly->groups.end()) {
    code->second.add_symbol(chunk.index() / groups, chunk.data());
    collect(code->first, *assembly);
  }
}

ResponseAssembler::Assembly* ResponseAssembler::assembly_for(ResponseId id, std::size_t size) {
  const bool needless = std::ranges::any_of(settled_, [&](const auto& entry) {
    return entry.first == id || (entry.first == ResponseId{id.version} && entry.second);
  });
  if (needless) return nullptr;
  if (const auto found = assemblies_.find(id); found != assemblies_.end()) {
    return found->second.size == size ? &found->second : nullptr;
  }
  if (assemblies_.size() == kMostAssemblies) {
    assemblies_.erase(std::ranges::min_element(assemblies_, {}, [](const auto& entry) {
      return std::pair(entry.second.missing == 0, entry.second.touched);
    }));
  }
  return &(assemblies_[id] = {size, std::vector<std::string>(chunks_in(size)), chunks_in(size)});
}

void ResponseAssembler::add_parity(const wire::Chunk& chunk, Assembly& assembly) {
  const std::size_t group = chunk.index();
  const std::size_t count = chunks_in_group(assembly.size, group);
  const auto [code, fresh] = assembly.groups.try_emplace(group);
  for (std::size_t column = 0; fresh && column < count; ++column) {
    const std::string& known = assembly.chunks[group + column * groups_in(assembly.size)];
    if (!known.empty()) code->second.add_symbol(column, known);
  }
  code->second.add_parity(chunk.parity_row(), 0, count, chunk.data());
  collect(group, assembly);
}

/// Takes over the chunks that a group's parity has given back.
void ResponseAssembler::collect(std::size_t group, Assembly& assembly) {
  bool complete = true;
  for (std::size_t column = 0; column < chunks_in_group(assembly.size, group); ++column) {
    const std::size_t index = group + column * groups_in(assembly.size);
    const std::optional<std::string>& found = assembly.groups.at(group).symbol(column);
    complete = complete && found;
    if (!found || !assembly.chunks[index].empty()) continue;
    assembly.chunks[index] = *found;
    assembly.chunks[index].resize(length_of(index, assembly.size));
    --assembly.missing;
  }
  if (complete) assembly.groups.erase(group);
}

std::optional<ResponseAssembler::Whole> ResponseAssembler::take() {
  for (auto& [id, assembly] : assemblies_) {
    if (assembly.missing > 0 || assembly.taken) continue;
    assembly.taken = true;
    return Whole{id, std::exchange(assembly.chunks, {})};
  }
  return std::nullopt;
}

void ResponseAssembler::settle(ResponseId id, bool accepted) {
  assemblies_.erase(id);
  if (accepted) assemblies_.erase({id.version, true});
  if (settled_.size() == kMostSettled) settled_.pop_front();
  settled_.emplace_back(id, accepted);
}

void ResponseAssembler::report(wire::Rendering& rendering) const {
  for (const auto& [id, accepted] : settled_) {
    accepted ? rendering.add_held(id.code()) : rendering.add_rejected(id.code());
  }
  for (const auto& [id, assembly] : assemblies_) {
    wire::Missing& missing = *rendering.add_missing();
    missing.set_id(id.code());
    const std::vector<std::string>& chunks = assembly.chunks;
    const auto first = static_cast<std::size_t>(std::ranges::find_if(chunks, &std::string::empty) -
                                                chunks.begin());
    missing.set_first(assembly.missing == 0 ? chunks_in(assembly.size) : first);
    std::string& bitmap = *missing.mutable_bitmap();
    for (std::size_t at = 0; at < kChunkWindow && first + at < chunks.size(); ++at) {
      if (chunks[first + at].empty()) continue;
      bitmap.resize(at / 8 + 1);
      bitmap.back() = static_cast<char>(bitmap.back() | 1 << at % 8);
    }
  }
}

}  // namespace roomwire
