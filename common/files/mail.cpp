#include "files/mail.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <sstream>

#include "files/text.hpp"

namespace roomwire {
namespace {

constexpr std::size_t kLargestMessageFile = std::size_t{16} << 20;

std::string without_quoted_printable(std::string_view text) {
  std::string plain;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const std::string_view code = text[at] == '=' ? text.substr(at + 1, 2) : "";
    unsigned byte = 0;
    if (code.starts_with('\n') && !plain.ends_with('=')) {
      ++at;
    } else if (code.size() == 2 &&
               std::from_chars(code.begin(), code.end(), byte, 16).ptr == code.end()) {
      plain += static_cast<char>(byte);
      at += 2;
    } else {
      plain += text[at];
    }
  }
  return plain;
}

/// The name of the HTML tag whose inside this is. Some programs put <http://...> after whatever
/// looks like a link, and that counts too. Empty for other text, such as <ada@example.org>.
std::string tag_name(std::string_view inside) {
  const std::string tag = lower_case(inside.substr(inside.starts_with('/') ? 1 : 0));
  const std::string name = tag.substr(0, tag.find_first_of(" \n/"));
  const bool spelt = name.find_first_not_of("abcdefghijklmnopqrstuvwxyz:") == std::string::npos;
  const bool has_lines =
      tag.find('\n') != std::string::npos && tag.find("=\"") == std::string::npos;
  return spelt && !has_lines ? name : "";
}

std::string without_tags(std::string_view text) {
  constexpr std::array<std::string_view, 7> kBreaks{"br", "p", "div", "pre", "li", "td", "tr"};
  std::string plain;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const std::string_view rest = text[at] == '<' ? text.substr(at + 1) : "";
    const std::size_t end = rest.find_first_of("<>");
    const bool closed = end != std::string_view::npos && rest[end] == '>';
    const std::string name = closed ? tag_name(rest.substr(0, end)) : "";
    if (name.empty()) {
      plain += text[at];
      continue;
    }
    if (std::ranges::count(kBreaks, name) > 0) plain += '\n';
    at += end + 1;
  }
  return plain;
}

/// What the runs of lines that are wholly Base64 stand for.
std::string attachments_in(const std::string& text) {
  constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::istringstream lines(text);
  std::string decoded;
  unsigned bits = 0;
  unsigned count = 0;
  for (std::string line; std::getline(lines, line);) {
    line.erase(line.find_last_not_of("= ") + 1);
    if (line.empty() || line.find_first_not_of(kDigits) != std::string::npos) {
      decoded += '\n';
      count = 0;
      continue;
    }
    for (const char digit : line) {
      bits = bits << 6 | static_cast<unsigned>(kDigits.find(digit));
      count += 6;
      if (count < 8) continue;
      count -= 8;
      decoded += static_cast<char>(bits >> count);
    }
  }
  return decoded;
}

std::string words_of(std::string text) {
  text = without_tags(text);
  for (const char* unseen :
       {"\u00ad", "\u200b", "\u200c", "\u200d", "\u200e", "\u2060", "\ufeff"}) {
    text = replaced(text, unseen, "");
  }
  for (const char* hyphen : {"\u2010", "\u2011"}) text = replaced(text, hyphen, "-");
  for (const char* gap : {"\u00a0", "\u202f", "&nbsp;", "&gt;", "&lt;", "\u201c", "\u201d"}) {
    text = replaced(text, gap, " ");
  }
  std::string words;
  for (const char letter : text) {
    if (std::string_view(" \t\r<>|*`\"'").find(letter) == std::string_view::npos) {
      words += letter;
    } else if (!words.empty() && words.back() != ' ' && words.back() != '\n') {
      words += ' ';
    }
  }
  return words;
}

}  // namespace

std::string read_message(const std::filesystem::path& file) {
  const std::string text = read_text(file, kLargestMessageFile).utf8;
  return words_of(without_quoted_printable(text)) + '\n' + words_of(attachments_in(text));
}

}  // namespace roomwire
