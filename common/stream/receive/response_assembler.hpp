#pragma once

#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "stream/wire/erasure_code.hpp"
#include "stream/wire/responses.hpp"

namespace roomwire {

namespace wire {
class Chunk;
class Rendering;
}  // namespace wire

/// Puts codings of the responses together from chunks and parity, which come in any order. Its
/// memory grows only with what has really come.
class ResponseAssembler {
 public:
  struct Whole {
    ResponseId id;
    /// Joining them is left to another thread.
    std::vector<std::string> chunks;
  };

  static bool is_valid(const wire::Chunk& chunk);
  void add(const wire::Chunk& chunk);

  /// The next that is complete. Answer with settle().
  std::optional<Whole> take();
  void settle(ResponseId id, bool accepted);
  /// Says what is held and what is missing.
  void report(wire::Rendering& rendering) const;

 private:
  struct Assembly {
    std::size_t size = 0;
    /// Empty until it has come.
    std::vector<std::string> chunks;
    std::size_t missing = 0;
    /// For each incomplete group of which some parity has come.
    std::map<std::size_t, ErasureDecoder> groups;
    std::uint64_t touched = 0;
    bool taken = false;
  };

  Assembly* assembly_for(ResponseId id, std::size_t size);
  static void add_parity(const wire::Chunk& chunk, Assembly& assembly);
  static void collect(std::size_t group, Assembly& assembly);

  std::map<ResponseId, Assembly> assemblies_;
  std::uint64_t chunks_seen_ = 0;
  /// The latest that the sink has answered, and whether it accepted them.
  std::deque<std::pair<ResponseId, bool>> settled_;
};

}  // namespace roomwire
