#pragma once

#include <filesystem>
#include <initializer_list>
#include <string>
#include <string_view>

namespace roomwire {

/// As in ".wav", in lower case.
std::string ending_of(const std::filesystem::path& file);

/// For a file that will be written as `format`, whose endings are `own`, the usual one first.
/// Throws InputError if its ending says another format. One that says nothing will do.
void require_ending(const std::filesystem::path& file, std::string_view format,
                    std::initializer_list<std::string_view> own);

}  // namespace roomwire
