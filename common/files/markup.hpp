#pragma once

#include <string>
#include <string_view>

namespace roomwire {

/// Text that stays text in HTML or SVG, between tags or in a quoted attribute.
inline std::string escape_markup(std::string_view text) {
  std::string result;
  for (const char letter : text) {
    if (std::string_view("&<>\"'").find(letter) != std::string_view::npos) {
      result += "&#" + std::to_string(letter) + ";";
    } else {
      result += static_cast<unsigned char>(letter) < ' ' ? ' ' : letter;
    }
  }
  return result;
}

}  // namespace roomwire
