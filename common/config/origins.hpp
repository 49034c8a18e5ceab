#pragma once

#include <map>
#include <string>
#include <string_view>

#include "config/document.hpp"

namespace roomwire {

/// Where each key was given, so that a fault found later can still name its file and line. Paths
/// look like "extraction.delay_ms" or "sources.1.position"; lists count from 1.
class Origins {
 public:
  void record(const std::string& path, const Place& place) { places_[path] = place; }
  bool given(const std::string& path) const { return places_.contains(path); }
  /// The place of the key or, if it was not given, of the nearest section around it that was.
  Place place(std::string path) const;
  /// Throws an InputError: "room.yaml:7:3: " and the message.
  [[noreturn]] void fail(const std::string& path, std::string_view message) const {
    place(path).fail(message);
  }

 private:
  std::map<std::string, Place> places_;
};

inline Place Origins::place(std::string path) const {
  while (!path.empty() && !given(path)) {
    const std::size_t dot = path.rfind('.');
    path.resize(dot == std::string::npos ? 0 : dot);
  }
  return given(path) ? places_.at(path) : Place{};
}

}  // namespace roomwire
