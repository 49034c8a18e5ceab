#include "control/secret.hpp"

#include <fmt/core.h>
#include <sodium.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "files/input_error.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

/// Without the letters that are taken for digits. Twenty of them hold 100 bits.
constexpr std::string_view kLetters = "0123456789abcdefghjkmnpqrstvwxyz";
constexpr std::size_t kLength = 20;
constexpr std::size_t kShortest = 16;

std::string significant(std::string_view text) {
  std::string letters = lower_case(text);
  std::erase_if(letters,
                [](char letter) { return letter == '-' || letter == ' ' || letter == '\n'; });
  return letters;
}

std::array<unsigned char, 32> hash_of(const std::string& letters) {
  std::array<unsigned char, 32> hash{};
  crypto_generichash(hash.data(), hash.size(),
                     reinterpret_cast<const unsigned char*>(letters.data()), letters.size(),
                     nullptr, 0);
  return hash;
}

/// A hard link never overwrites, so two nodes that start together end up with the same secret.
void make_secret(const fs::path& file) {
  std::string line;
  for (std::size_t i = 1; i <= kLength; ++i) {
    line += kLetters[randombytes_uniform(kLetters.size())];
    if (i % 4 == 0) line += i < kLength ? '-' : '\n';
  }
  std::error_code ignored;
  fs::create_directories(file.parent_path(), ignored);
  std::string temporary = file.string() + ".XXXXXX";
  const int descriptor = mkstemp(temporary.data());
  const bool made =
      descriptor >= 0 && write(descriptor, line.data(), line.size()) == std::ssize(line) &&
      fsync(descriptor) == 0 && (link(temporary.c_str(), file.c_str()) == 0 || errno == EEXIST);
  const int error = errno;
  if (descriptor >= 0) {
    close(descriptor);
    unlink(temporary.c_str());
  }
  if (made) return;
  throw InputError(fmt::format("{}: cannot make the desk's secret ({}); set control.secret_file",
                               file.string(), std::strerror(error)));
}

}  // namespace

DeskSecret::DeskSecret(const fs::path& file) {
  if (sodium_init() < 0) throw std::runtime_error("libsodium found no source of random numbers");
  if (std::error_code unknown; !fs::exists(file, unknown)) make_secret(file);
  const std::string letters = significant(trimmed(read_text(file, 1024).utf8));
  const auto is_printable = [](char letter) { return letter > ' ' && letter <= '~'; };
  if (letters.size() < kShortest || !std::ranges::all_of(letters, is_printable)) {
    throw InputError(fmt::format(
        "{}: the desk's secret needs {} or more ASCII letters and digits; remove the file, and a "
        "new one is made",
        file.string(), kShortest));
  }
  if ((fs::status(file).permissions() & fs::perms::others_read) != fs::perms::none) {
    spdlog::warn("{}: every user of this machine can read the desk's secret; run 'chmod o-r' on it",
                 file.string());
  }
  hash_ = hash_of(letters);
}

bool DeskSecret::matches(std::string_view offered) const {
  return sodium_memcmp(hash_of(significant(offered)).data(), hash_.data(), hash_.size()) == 0;
}

}  // namespace roomwire
