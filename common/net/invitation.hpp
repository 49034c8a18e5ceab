#pragma once

#include <filesystem>
#include <string>

namespace roomwire {

// An invitation is a key file that also says where the inviting site listens.

/// With a new key. Throws InputError for a bad address, or if the file exists.
void write_invitation(const std::filesystem::path& file, const std::string& address);
/// HOST:PORT. Throws an InputError that shows nothing of the key.
std::string invited_address(const std::filesystem::path& file);

}  // namespace roomwire
