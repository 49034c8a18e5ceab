#include "files/text.hpp"

#include <fmt/core.h>
#include <iconv.h>
#include <unistd.h>
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <memory>
#include <optional>

#include "files/input_error.hpp"
#include "files/resources.hpp"

namespace roomwire {
namespace {

using namespace std::string_view_literals;

constexpr std::string_view kMark = "\uFEFF";

std::optional<std::string> converted(std::string_view bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return std::nullopt;
  char* in = const_cast<char*>(bytes.data());  // iconv does not write to it.
  std::size_t in_left = bytes.size();
  std::string result;
  std::array<char, 4096> buffer{};
  for (bool more = true; more && in_left > 0;) {
    char* out = buffer.data();
    std::size_t out_left = buffer.size();
    more = iconv(converter, &in, &in_left, &out, &out_left) != SIZE_MAX || errno == E2BIG;
    result.append(buffer.data(), out);
  }
  iconv_close(converter);
  if (in_left > 0) return std::nullopt;
  return result;
}

/// Without a mark, the zero bytes of a first ASCII character give the encoding away.
const char* wide_encoding(std::string_view bytes) {
  const auto zero = [&](std::size_t at) { return at < bytes.size() && bytes[at] == 0; };
  if (zero(0) && zero(1)) return "UTF-32BE";
  if (zero(2) && zero(3)) return "UTF-32LE";
  if (bytes.starts_with("\xFE\xFF") || zero(0)) return "UTF-16BE";
  if (bytes.starts_with("\xFF\xFE") || zero(1)) return "UTF-16LE";
  return nullptr;
}

}  // namespace

void require_file(const std::filesystem::path& file) {
  if (access(file.c_str(), R_OK) != 0) {
    throw InputError(
        errno == ENOENT
            ? fmt::format("{}: no such file; check the name", file.string())
            : fmt::format("{}: cannot be read ({})", file.string(), std::strerror(errno)));
  }
  if (std::filesystem::is_directory(file)) {
    throw InputError(fmt::format("{}: is a folder; give the name of a file", file.string()));
  }
}

std::string read_bytes(const std::filesystem::path& file, std::size_t most_bytes,
                       const std::function<void(std::string_view)>& inspect) {
  require_file(file);
  std::error_code no_size;
  const std::uintmax_t size = std::filesystem::file_size(file, no_size);
  std::ifstream stream(file, std::ios::binary);
  std::string bytes;
  std::array<char, 65536> buffer{};
  while (stream.read(buffer.data(), buffer.size()).gcount() > 0) {
    const std::string_view piece(buffer.data(), static_cast<std::size_t>(stream.gcount()));
    if (inspect) inspect(piece);
    bytes += piece;
    if (bytes.size() > most_bytes || (!no_size && size > most_bytes)) {
      throw InputError(fmt::format("{}: is larger than the limit of {}; is it the right file?",
                                   file.string(), size_text(static_cast<double>(most_bytes))));
    }
  }
  if (!stream.eof()) {
    throw InputError(fmt::format("{}: cannot be read ({})", file.string(), std::strerror(errno)));
  }
  return bytes;
}

Text decode_text(std::string_view bytes, const std::string& name) {
  const char* const wide = wide_encoding(bytes);
  std::optional<std::string> utf8 = converted(bytes, wide != nullptr ? wide : "UTF-8");
  const bool guessed = !utf8 && wide == nullptr && !bytes.starts_with(kMark);
  if (guessed) utf8 = converted(bytes, "WINDOWS-1252");
  if (guessed && !utf8) utf8 = converted(bytes, "ISO-8859-1");
  // Some programs pad a file with zeros, or end it with Ctrl-Z.
  if (utf8) utf8->erase(utf8->find_last_not_of("\0\x1A"sv) + 1);
  if (!utf8 || utf8->find('\0') != std::string::npos) {
    throw InputError(
        fmt::format("{}: is not plain text{}; save it as text (CSV for a table) in UTF-8", name,
                    bytes.starts_with("PK") ? " but a workbook or an archive" : ", or is damaged"));
  }
  return {replaced(replaced(replaced(*utf8, kMark, ""), "\r\n", "\n"), "\r", "\n"), guessed};
}

Text read_text(const std::filesystem::path& file, std::size_t most_bytes) {
  return decode_text(read_bytes(file, most_bytes), file.string());
}

std::string_view trimmed(std::string_view text) {
  constexpr std::array kSpaces{" "sv,      "\t"sv,     "\n"sv,    "\u00A0"sv,
                               "\u202F"sv, "\u200B"sv, "\u3000"sv};
  for (std::size_t before = 0; before != text.size();) {
    before = text.size();
    for (const std::string_view space : kSpaces) {
      if (text.starts_with(space)) text.remove_prefix(space.size());
      if (text.ends_with(space)) text.remove_suffix(space.size());
    }
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return result;
}

std::string folded(const std::string& text) {
  const std::unique_ptr<utf8proc_uint8_t, decltype(&std::free)> result(
      utf8proc_NFKC_Casefold(reinterpret_cast<const utf8proc_uint8_t*>(text.c_str())), &std::free);
  return result ? reinterpret_cast<const char*>(result.get()) : text;
}

std::string replaced(std::string_view text, std::string_view from, std::string_view to) {
  std::string result;
  for (auto at = text.find(from); at != std::string_view::npos; at = text.find(from)) {
    result.append(text.substr(0, at)).append(to);
    text.remove_prefix(at + from.size());
  }
  return result.append(text);
}

std::string in_quotes(std::string_view text) {
  std::size_t size = std::min<std::size_t>(text.size(), 60);
  while (size < text.size() && (text[size] & 0xC0) == 0x80) ++size;  // To the character's end.
  std::string shown(text.substr(0, size));
  std::ranges::replace_if(shown, [](unsigned char byte) { return byte < ' '; }, ' ');
  return fmt::format("'{}{}'", shown, size < text.size() ? "..." : "");
}

}  // namespace roomwire
