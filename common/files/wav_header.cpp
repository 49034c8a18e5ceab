#include "files/wav_header.hpp"

#include <algorithm>
#include <fstream>
#include <string>

namespace roomwire {
namespace {

constexpr std::uint64_t kWrap = std::uint64_t{1} << 32;
constexpr std::uint64_t kChunkHeader = 8;
constexpr int kMostChunks = 1000;
/// Less than this after the samples is a tag or padding, however it looks.
constexpr std::uint64_t kMostStrayBytes = 256'000;

/// A RIFF, IFF, W64 or CAF file: a header, and then chunks with a name and a size.
class ChunkFile {
 public:
  struct Chunk {
    std::string name;
    std::uint64_t body = 0;
    std::uint64_t size = 0;
    std::uint64_t alignment = 2;

    std::uint64_t end() const { return body + (size + alignment - 1) / alignment * alignment; }
  };

  explicit ChunkFile(const std::filesystem::path& file) {
    std::error_code not_regular;
    size_ = std::filesystem::file_size(file, not_regular);
    if (not_regular) return;  // Reading from a pipe would take its bytes away.
    stream_.open(file, std::ios::binary);
    kind_ = bytes_at(0, 4);
  }

  const std::string& kind() const { return kind_; }
  std::uint64_t size() const { return size_; }

  std::string bytes_at(std::uint64_t offset, std::size_t count) {
    std::string bytes(count, '\0');
    stream_.clear();
    stream_.seekg(static_cast<std::streamoff>(offset)).read(bytes.data(), std::ssize(bytes));
    return bytes;
  }

  std::uint64_t number_at(std::uint64_t offset, std::size_t width = 4) {
    std::string bytes = bytes_at(offset, width);
    if (kind_ != "FORM" && kind_ != "RIFX" && kind_ != "caff" && kind_ != ".snd") {
      std::ranges::reverse(bytes);
    }
    std::uint64_t number = 0;
    for (const unsigned char byte : bytes) number = number << 8 | byte;
    return number;
  }

  std::optional<Chunk> find(std::string_view name) {
    std::uint64_t offset = 12;
    if (kind_ == "riff") offset = 40;
    if (kind_ == "caff") offset = 8;
    for (int count = 0; count < kMostChunks && offset + kChunkHeader <= size_; ++count) {
      const Chunk chunk = chunk_at(offset);
      if (chunk.name == name) return chunk;
      if (chunk.size > size_) break;
      offset = chunk.end();
    }
    return std::nullopt;
  }

  /// Whether only whole chunks, a tag or a little padding follow. Samples can pass for one chunk's
  /// header, but hardly for a chain that ends with the file.
  bool ends_at(std::uint64_t offset, std::uint64_t stray_bytes) {
    for (int count = 0; count < kMostChunks && offset + stray_bytes < size_; ++count) {
      const Chunk chunk = chunk_at(offset);
      if (chunk.name.starts_with("ID3") && size_ - offset < kWrap) return true;
      if (!std::ranges::all_of(chunk.name, [](char c) { return c >= ' ' && c <= '~'; })) break;
      offset = chunk.end();
    }
    return offset + stray_bytes >= size_ && offset <= size_ + 1;
  }

 private:
  Chunk chunk_at(std::uint64_t offset) {
    // W64's names are GUIDs that begin with RIFF's, and its sizes count the chunk's own header.
    if (kind_ == "riff")
      return {bytes_at(offset, 4), offset + 24, number_at(offset + 16, 8) - 24, 8};
    if (kind_ == "caff") return {bytes_at(offset, 4), offset + 12, number_at(offset + 4, 8), 1};
    return {bytes_at(offset, 4), offset + kChunkHeader, number_at(offset + 4)};
  }

  std::ifstream stream_;
  std::uint64_t size_ = 0;
  std::string kind_;
};

/// Where the header says that the samples are.
std::optional<ChunkFile::Chunk> promised_samples(ChunkFile& chunks) {
  const std::string& kind = chunks.kind();
  if (kind == ".snd") return {{"", chunks.number_at(4), chunks.number_at(8)}};
  if (kind == "FORM") return chunks.find("SSND");
  if (kind == "RIFF" || kind == "RIFX" || kind == "riff" || kind == "caff") {
    return chunks.find("data");
  }
  if (kind != "RF64") return std::nullopt;
  auto data = chunks.find("data");
  if (const auto sizes = chunks.find("ds64"); data && sizes && data->size == kWrap - 1) {
    data->size = chunks.number_at(sizes->body + 8, 8);
  }
  return data;
}

}  // namespace

bool ends_before_its_samples(const std::filesystem::path& file) {
  ChunkFile chunks(file);
  const auto data = promised_samples(chunks);
  if (!data) return false;
  // A program that writes to a pipe cannot know the length, and promises about the most it can.
  const bool unknown = data->size < kWrap
                           ? (data->size & 0x7FFF0000) == 0x7FFF0000 || data->size == kWrap / 2
                           : data->size >> 62 != 0;
  return !unknown && data->body + data->size > chunks.size();
}

std::optional<SampleBytes> find_undeclared_samples(const std::filesystem::path& file) {
  ChunkFile chunks(file);
  const bool aiff = chunks.kind() == "FORM";
  if (!aiff && chunks.kind() != "RIFF" && chunks.kind() != "RIFX") return std::nullopt;
  auto data = chunks.find(aiff ? "SSND" : "data");
  if (!data || data->end() >= chunks.size()) return std::nullopt;
  const std::uint64_t preamble = aiff ? 8 + chunks.number_at(data->body) : 0;
  const std::uint64_t offset = data->body + preamble;
  if (offset >= chunks.size()) return std::nullopt;

  const std::uint64_t wraps = (chunks.size() - data->body - data->size) / kWrap;
  data->size += wraps * kWrap;
  if (!chunks.ends_at(data->end(), data->size > preamble ? kMostStrayBytes : 0))
    return SampleBytes{offset, chunks.size() - offset, false};
  if (wraps == 0 || data->size < preamble) return std::nullopt;
  return SampleBytes{offset, data->size - preamble, true};
}

void clear_channel_mask(const std::filesystem::path& file) {
  constexpr std::uint64_t kMaskOffset = 20;
  ChunkFile chunks(file);
  const auto format = chunks.kind().empty() ? std::nullopt : chunks.find("fmt ");
  if (!format || chunks.bytes_at(format->body, 2) != "\xFE\xFF") return;
  std::fstream(file, std::ios::in | std::ios::out | std::ios::binary)
      .seekp(static_cast<std::streamoff>(format->body + kMaskOffset))
      .write("\0\0\0", 4);
}

}  // namespace roomwire
