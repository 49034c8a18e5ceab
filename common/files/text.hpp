#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

namespace roomwire {

/// Throws InputError unless the file is there, is no folder and may be read.
void require_file(const std::filesystem::path& file);
/// Throws InputError if the file cannot be read or is larger than `most_bytes`. `inspect` sees
/// each piece as it is read, and may throw to stop there.
std::string read_bytes(const std::filesystem::path& file, std::size_t most_bytes,
                       const std::function<void(std::string_view)>& inspect = {});

struct Text {
  /// With no byte-order mark, and with every line ending in "\n".
  std::string utf8;
  /// It was not Unicode, and was read as Windows-1252: letters beyond ASCII may be wrong.
  bool guessed = false;
};

/// Reads UTF-8, UTF-16 and UTF-32, with or without a mark, and else Windows-1252. Throws
/// InputError, naming `name`, for what is not text.
Text decode_text(std::string_view bytes, const std::string& name);
Text read_text(const std::filesystem::path& file, std::size_t most_bytes);

/// Without spaces at either end, no-break and zero-width ones included.
std::string_view trimmed(std::string_view text);
/// Changes ASCII letters only.
std::string lower_case(std::string_view text);
/// Equal for texts that differ only in case, or in how their accents and spaces are encoded.
std::string folded(const std::string& text);
std::string replaced(std::string_view text, std::string_view from, std::string_view to);
/// A user's text made fit for a message: short, on one line, and in quotes.
std::string in_quotes(std::string_view text);

}  // namespace roomwire
