#include "files/recording.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "files/text.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

/// No DAW puts a bar in a name, as Windows forbids it.
constexpr std::string_view kJoint = " | ";

/// Sorts as people count: in any case, and with each run of digits padded to one width.
std::string counting_key(const fs::path& file) {
  constexpr std::size_t kWidth = 20;
  std::string key;
  std::size_t digits = 0;
  for (const char letter : lower_case((file.parent_path() / file.stem()).string()) + '\0') {
    const bool is_digit = letter >= '0' && letter <= '9';
    if (!is_digit && digits > 0)
      key.insert(key.size() - digits, kWidth - std::min(digits, kWidth), '0');
    digits = is_digit ? digits + 1 : 0;
    key += letter;
  }
  return key + file.filename().string();
}

/// Sorts as a shell does in most languages, which pass over case and punctuation.
std::string dictionary_key(const fs::path& file) {
  std::string key = lower_case(file.string());
  std::erase_if(key, [](unsigned char letter) { return std::ispunct(letter) || letter == ' '; });
  return key;
}

bool is_sound_name(const fs::path& file) {
  constexpr std::array<std::string_view, 12> kExtensions{".wav",  ".wave", ".bwf", ".rf64",
                                                         ".w64",  ".flac", ".aif", ".aiff",
                                                         ".aifc", ".caf",  ".ogg", ".mp3"};
  return std::ranges::count(kExtensions, lower_case(file.extension().string())) > 0;
}

/// Hidden files, such as the "._" twins that macOS leaves, do not match.
std::vector<fs::path> sound_files_matching(const fs::path& folder, const std::string& pattern) {
  std::vector<fs::path> files;
  std::error_code unreadable;
  for (const auto& entry : fs::directory_iterator(folder / ".", unreadable)) {
    const fs::path name = entry.path().filename();
    if (is_sound_name(name) && fnmatch(pattern.c_str(), name.c_str(), FNM_PERIOD) == 0)
      files.push_back(folder / name);
  }
  std::ranges::sort(files, {}, counting_key);
  return files;
}

std::vector<fs::path> split(std::string_view list) {
  std::vector<fs::path> files;
  for (auto at = list.find(kJoint); at != std::string_view::npos; at = list.find(kJoint)) {
    files.emplace_back(list.substr(0, at));
    list.remove_prefix(at + kJoint.size());
  }
  files.emplace_back(list);
  return files;
}

}  // namespace

std::vector<fs::path> files_of_recording(const fs::path& recording) {
  std::error_code missing;
  std::vector<fs::path> files;
  if (fs::is_directory(recording, missing)) {
    files = sound_files_matching(recording, "*");
  } else if (fs::exists(recording, missing)) {
    return {recording};
  } else if (recording.native().find(kJoint) != std::string::npos) {
    return split(recording.native());
  } else if (recording.filename().native().find_first_of("*?[") != std::string::npos) {
    files = sound_files_matching(recording.parent_path(), recording.filename());
  }
  return files.empty() ? std::vector{recording} : files;
}

fs::path joined_recording(std::vector<fs::path> files) {
  const bool by_shell =
      std::ranges::is_sorted(files) || std::ranges::is_sorted(files, {}, dictionary_key);
  const bool numbered_tracks = std::ranges::all_of(files, [](const fs::path& file) {
    return file.stem().native().find_first_of("0123456789") != std::string::npos;
  });
  if (by_shell && numbered_tracks) std::ranges::sort(files, {}, counting_key);
  std::string list;
  for (const fs::path& file : files) list.append(list.empty() ? "" : kJoint).append(file.native());
  return list;
}

}  // namespace roomwire
