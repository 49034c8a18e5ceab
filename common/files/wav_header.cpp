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

/// A RIFF or IFF file: a header of 12 bytes, and then chunks with a name and a size.
class ChunkFile {
 public:
  struct Chunk {
    std::string name;
    std::uint64_t body = 0;
    std::uint64_t size = 0;

    std::uint64_t end() const { return body + size + size % 2; }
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

  std::uint64_t number_at(std::uint64_t offset) {
    std::string bytes = bytes_at(offset, 4);
    if (kind_ != "FORM" && kind_ != "RIFX") std::ranges::reverse(bytes);
    std::uint64_t number = 0;
    for (const unsigned char byte : bytes) number = number << 8 | byte;
    return number;
  }

  std::optional<Chunk> find(std::string_view name) {
    std::uint64_t offset = 12;
    for (int count = 0; count < kMostChunks && offset + kChunkHeader <= size_; ++count) {
      const Chunk chunk = chunk_at(offset);
      if (chunk.name == name) return chunk;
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
    return {bytes_at(offset, 4), offset + kChunkHeader, number_at(offset + 4)};
  }

  std::ifstream stream_;
  std::uint64_t size_ = 0;
  std::string kind_;
};

}  // namespace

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
