#include "field/learn/learned_store.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <array>
#include <cstring>
#include <fstream>

#include "field/learn/response_codec.hpp"
#include "field/render/renderer.hpp"
#include "files/atomic_file.hpp"
#include "files/cache.hpp"
#include "files/input_error.hpp"
#include "room/memory_bank.hpp"
#include "room/wav_bank.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

constexpr std::array<char, 8> kMagic{'R', 'W', 'L', 'E', 'A', 'R', 'N', '1'};
constexpr std::size_t kLargestFile = 64 << 20;
constexpr std::size_t kMostTaps = 1 << 22;

/// The coded responses follow it.
struct StoreHeader {
  std::array<char, 8> magic = kMagic;
  std::uint64_t bank_hash = 0;
  std::uint64_t lead_in = 0;
  double fit_db = 0;
  std::uint64_t checksum = 0;

  std::uint64_t checksum_with(std::string_view coded) const {
    return Hasher().integer(bank_hash).integer(lead_in).number(fit_db).text(coded).digest();
  }
};

std::uint64_t hash_of(const FilterMatrix& responses) {
  Hasher hash;
  for (const Signal& response : responses) hash.samples(response.samples());
  return hash.digest();
}

void set_aside(const fs::path& file) {
  const fs::path aside = fs::path(file) += ".damaged";
  std::error_code ignored;
  fs::rename(file, aside, ignored);
  spdlog::warn("{} is damaged, and is set aside as {}; learning starts again from the bank",
               file.string(), aside.filename().string());
}

}  // namespace

fs::path LearnedStore::file_for(const fs::path& room_file) {
  if (state_folder().empty()) return {};
  const std::string place = fs::weakly_canonical(fs::absolute(room_file)).string();
  return state_folder() / fmt::format("{}-{}.learned", room_file.stem().string(),
                                      hash_text(Hasher().text(place).digest()));
}

LearnedStore::LearnedStore(fs::path file, const FilterMatrix& bank)
    : file_(std::move(file)),
      sources_(bank.size()),
      microphones_(bank.empty() ? 0 : bank.front().channels()),
      bank_hash_(hash_of(bank)) {}

std::optional<LearnedStore::Learned> LearnedStore::load() const {
  std::error_code missing;
  const std::uintmax_t size = fs::file_size(file_, missing);
  if (missing) return std::nullopt;
  std::string bytes(std::clamp<std::uintmax_t>(size, sizeof(StoreHeader), kLargestFile), '\0');
  std::ifstream(file_, std::ios::binary).read(bytes.data(), std::ssize(bytes));
  StoreHeader header;
  std::memcpy(&header, bytes.data(), sizeof header);
  Learned learned{bytes.substr(sizeof header), header.lead_in, header.fit_db};

  const bool whole = header.magic == kMagic && header.lead_in < kMostTaps &&
                     header.checksum == header.checksum_with(learned.coded);
  if (whole && header.bank_hash != bank_hash_) {
    spdlog::info("the bank or the sources have changed, so what was learned before is not used");
    return std::nullopt;
  }
  const auto responses =
      whole ? decode_responses(learned.coded, {sources_, microphones_, kMostTaps}) : std::nullopt;
  if (!responses) {
    set_aside(file_);
    return std::nullopt;
  }
  learned.responses = with_lead_in(*responses, learned.lead_in);
  return learned;
}

void LearnedStore::save(const Learned& learned) const {
  if (file_.empty()) return;
  StoreHeader header{.bank_hash = bank_hash_, .lead_in = learned.lead_in, .fit_db = learned.fit_db};
  header.checksum = header.checksum_with(learned.coded);
  write_file(file_,
             std::string(reinterpret_cast<const char*>(&header), sizeof header) + learned.coded);
}

void LearnedStore::forget() const {
  std::error_code missing;
  fs::remove(file_, missing);
}

void save_as_bank(const FilterMatrix& responses, const Scene& scene, const fs::path& table) {
  if (fs::exists(table)) {
    throw InputError(
        fmt::format("{}: a bank is there already, and is never overwritten; name a new folder",
                    table.string()));
  }
  std::vector<Vec3> positions;
  FilterMatrix extracted;
  for (std::size_t source = 0; source < scene.sources.size(); ++source) {
    if (scene.sources[source].close) continue;
    positions.push_back(scene.sources[source].position);
    extracted.push_back(responses[source]);
  }
  if (positions.empty()) {
    throw InputError("every source has a close microphone, whose responses no bank holds");
  }
  const Bank::Shape& bank = scene.bank->shape();
  write_wav_bank(*memory_bank(bank.sample_rate, positions, extracted, bank.microphones), table);
}

}  // namespace roomwire
