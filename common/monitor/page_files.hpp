#pragma once

#include <map>
#include <string_view>

namespace roomwire {

/// The content of each file in page/, by its path in a request: "/index.html".
const std::map<std::string_view, std::string_view>& page_files();

}  // namespace roomwire
