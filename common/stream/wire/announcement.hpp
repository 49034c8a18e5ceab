#pragma once

#include <optional>
#include <vector>

#include "stream/wire/format.hpp"

namespace roomwire {

namespace wire {
class Description;
}

/// Throws InputError if the stream cannot be described on the wire.
void check_describable(const StreamDescription& stream);

/// Fills `part` with the sources from `first` on that fit, and returns the first that did not.
std::size_t describe(const StreamDescription& stream, const Format& format, std::size_t first,
                     wire::Description& part);

/// A stream's description, put together from parts that may come in any order.
class Announcement {
 public:
  /// False if the part makes no sense, or contradicts those before it.
  bool add(const wire::Description& part);
  bool complete() const;

  /// These two, once it is complete.
  const StreamDescription& stream() const { return stream_; }
  /// Absent if this program cannot decode it.
  const std::optional<Format>& format() const { return format_; }

 private:
  StreamDescription stream_;
  std::optional<Format> format_;
  std::vector<bool> known_;
};

}  // namespace roomwire
