#pragma once

#include <optional>
#include <vector>

#include "stream/wire/format.hpp"

namespace roomwire {

namespace wire {
class Description;
class Places;
}  // namespace wire

/// Throws InputError if the stream cannot be described on the wire.
void check_describable(const StreamDescription& stream);

/// Fills `part` with the sources from `first` on that fit, and returns the first that did not.
std::size_t describe(const StreamDescription& stream, const Format& format, std::size_t first,
                     wire::Description& part);

/// The same, for the places of the microphones.
std::size_t describe_places(const StreamDescription& stream, std::size_t first, wire::Places& part);

/// A stream's description, put together from parts that may come in any order.
class Announcement {
 public:
  /// False if the part makes no sense, or contradicts those before it.
  bool add(const wire::Description& part);
  bool add(const wire::Places& part);
  bool complete() const;
  /// Whether the encoder would understand a Refusal or a Site.
  bool hears_remarks() const { return hears_remarks_; }

  /// These two, once it is complete.
  const StreamDescription& stream() const { return stream_; }
  /// Absent if this program cannot decode it.
  const std::optional<Format>& format() const { return format_; }

 private:
  StreamDescription stream_;
  std::optional<Format> format_;
  bool begun_ = false;
  bool hears_remarks_ = false;
  std::vector<bool> known_sources_;
  std::vector<bool> known_places_;
};

}  // namespace roomwire
