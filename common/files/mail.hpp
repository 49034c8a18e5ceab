#pragma once

#include <filesystem>
#include <string>

namespace roomwire {

/// The words of a file that may be a whole message, one space apart and line by line. Quoting,
/// HTML, quoted-printable and Markdown's marks are taken off, and text that is attached in Base64
/// follows at the end. It is for finding things in, and not for showing. Throws as read_text().
std::string read_message(const std::filesystem::path& file);

}  // namespace roomwire
