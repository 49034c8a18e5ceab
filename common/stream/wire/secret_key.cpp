#include "stream/wire/secret_key.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sodium.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <cctype>
#include <cerrno>
#include <set>
#include <system_error>

#include "files/atomic_file.hpp"
#include "files/endings.hpp"
#include "files/input_error.hpp"
#include "files/mail.hpp"
#include "files/text.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kPrefix = "roomwire-key-1:";
constexpr std::size_t kTagBytes = crypto_aead_xchacha20poly1305_ietf_ABYTES;

void start_sodium() {
  if (sodium_init() < 0) throw std::runtime_error("libsodium found no source of random numbers");
}

auto bytes_of(SecretKey::Nonce nonce) {
  std::array<unsigned char, crypto_aead_xchacha20poly1305_ietf_NPUBBYTES> bytes{};
  for (std::size_t i = 0; i < 8; ++i) {
    bytes[i] = static_cast<unsigned char>(nonce.sender >> (8 * i));
    bytes[8 + i] = static_cast<unsigned char>(nonce.counter >> (8 * i));
  }
  return bytes;
}

const unsigned char* bytes_of(std::string_view text) {
  return reinterpret_cast<const unsigned char*>(text.data());
}

unsigned char* room_in(std::string& text) {
  return reinterpret_cast<unsigned char*>(text.data());
}

/// The key that `text` begins with. A mail program may have wrapped it anywhere.
std::optional<std::string> key_digits(std::string_view text) {
  constexpr std::size_t kLength = kPrefix.size() + 2 * crypto_aead_xchacha20poly1305_ietf_KEYBYTES;
  std::string joined;
  for (; !text.empty() && joined.size() < kLength; text.remove_prefix(1)) {
    if (text.front() != ' ' && text.front() != '\n') joined += text.front();
  }
  // If a word goes on, the key was cut short and what follows it has made up the length.
  const bool ends = text.empty() || std::isalnum(static_cast<unsigned char>(text.front())) == 0;
  if (!ends || joined.size() < kLength || !joined.starts_with(kPrefix) ||
      joined.find_first_not_of("0123456789abcdef", kPrefix.size()) != std::string::npos) {
    return std::nullopt;
  }
  return joined.substr(kPrefix.size());
}

/// A line that begins with '#' is a comment, unless a whole invitation has been joined to it.
std::set<std::string> keys_in(std::string_view message) {
  std::set<std::string> keys;
  bool comment = message.starts_with('#');
  for (; !message.empty(); message.remove_prefix(1)) {
    if (message.front() == '\n') comment = message.starts_with("\n#");
    if (message.starts_with("address:")) comment = false;
    if (comment || !message.starts_with("room")) continue;
    if (const auto digits = key_digits(message)) keys.insert(*digits);
  }
  return keys;
}

}  // namespace

SecretKey::SecretKey() {
  start_sodium();
}

SecretKey SecretKey::generate() {
  SecretKey key;
  crypto_aead_xchacha20poly1305_ietf_keygen(key.bytes_.data());
  return key;
}

SecretKey SecretKey::read(const fs::path& file) {
  const std::set<std::string> found = keys_in(lower_case(read_message(file)));
  if (found.empty()) {
    throw InputError(fmt::format(
        "{}: this is not a whole Roomwire key; copy it again, or make one with 'room-tool keygen'",
        file.string()));
  }
  if (found.size() > 1) {
    throw InputError(fmt::format(
        "{}: it holds {} different keys; delete all but the one that the other site uses",
        file.string(), found.size()));
  }
  SecretKey key;
  sodium_hex2bin(key.bytes_.data(), key.bytes_.size(), found.begin()->data(), found.begin()->size(),
                 nullptr, nullptr, nullptr);
  if ((fs::status(file).permissions() & fs::perms::others_read) != fs::perms::none) {
    spdlog::warn("{}: every user of this machine can read the key; run 'chmod o-r' on it",
                 file.string());
  }
  return key;
}

void SecretKey::write(const fs::path& file, std::string_view preamble) const {
  if (fs::exists(fs::symlink_status(file))) {
    throw InputError(fmt::format(
        "{}: it exists already, and a key is never replaced; remove it or give another name",
        file.string()));
  }
  require_ending(file, "plain text", {".key"});
  std::array<char, 2 * sizeof(bytes_) + 1> digits{};
  sodium_bin2hex(digits.data(), digits.size(), bytes_.data(), bytes_.size());
  const std::string line = fmt::format("{}{}{}\n", preamble, kPrefix, digits.data());

  AtomicFile output(file);
  // Created afresh with its final permissions, so that nobody else can have it open.
  fs::remove(output.temporary());
  const int descriptor =
      ::open(output.temporary().c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  const bool written =
      descriptor >= 0 && ::write(descriptor, line.data(), line.size()) == std::ssize(line);
  const int error = errno;
  if (descriptor >= 0) ::close(descriptor);
  if (!written) throw std::system_error(error, std::generic_category(), file.string());
  output.commit();
}

std::string SecretKey::seal(std::string_view plain, Nonce nonce) const {
  std::string sealed(plain.size() + kTagBytes, '\0');
  crypto_aead_xchacha20poly1305_ietf_encrypt(room_in(sealed), nullptr, bytes_of(plain),
                                             plain.size(), nullptr, 0, nullptr,
                                             bytes_of(nonce).data(), bytes_.data());
  return sealed;
}

std::optional<std::string> SecretKey::open(std::string_view sealed, Nonce nonce) const {
  if (sealed.size() < kTagBytes) return std::nullopt;
  std::string plain(sealed.size() - kTagBytes, '\0');
  if (crypto_aead_xchacha20poly1305_ietf_decrypt(room_in(plain), nullptr, nullptr, bytes_of(sealed),
                                                 sealed.size(), nullptr, 0, bytes_of(nonce).data(),
                                                 bytes_.data()) != 0) {
    return std::nullopt;
  }
  return plain;
}

std::uint64_t random_id() {
  start_sodium();
  std::uint64_t id = 0;
  randombytes_buf(&id, sizeof id);
  return id;
}

}  // namespace roomwire
