#include "files/endings.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "files/input_error.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

/// Other programs go by these, and would fail on a file that is something else.
constexpr std::string_view kTellingEndings =
    ".aac .ac3 .aif .aifc .aiff .alac .amb .ambix .amr .ape .au .bw64 .bwf .caf .f32 .flac .m4a "
    ".mka .mp2 .mp3 .oga .ogg .opus .pcm .raw .rf64 .snd .spx .w64 .wav .wave .wma .wv "
    ".avi .mkv .mov .mp4 .webm "
    ".bmp .eps .gif .jpeg .jpg .png .ps .svg .svgz .tif .tiff .webp "
    ".doc .docx .htm .html .md .odt .pdf .rtf "
    ".csv .h5 .json .mat .npy .npz .ods .sofa .toml .tsv .xls .xlsx .xml .yaml .yml "
    ".7z .bz2 .gz .tar .xz .zip .zst ";

}  // namespace

std::string ending_of(const std::filesystem::path& file) {
  return lower_case(file.extension().string());
}

void require_ending(const std::filesystem::path& file, std::string_view format,
                    std::initializer_list<std::string_view> own) {
  const std::string ending = ending_of(file);
  if (ending.empty() || std::ranges::count(own, ending) > 0 ||
      kTellingEndings.find(ending + ' ') == std::string_view::npos) {
    return;
  }
  throw InputError(fmt::format("{}: it would be {}, and not what its ending says; end it in {}",
                               file.string(), format, *own.begin()));
}

}  // namespace roomwire
