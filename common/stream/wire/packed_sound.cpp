#include "stream/wire/packed_sound.hpp"

#include <cstring>

#include <roomwire.pb.h>

namespace roomwire {
namespace {

// The first byte.
constexpr unsigned kPacked = 0x80;
constexpr unsigned kIsPart = 0x40;
constexpr unsigned kHasWaited = 0x20;
constexpr unsigned kHasFec = 0x10;
/// A Sound's silent frames, or a Part's symbols.
constexpr unsigned kCountMask = 0x0f;

// The first byte of a run says which of its fields follow.
constexpr unsigned kHasAge = 0x01;
constexpr unsigned kHasFirstSource = 0x02;
constexpr unsigned kHasAudio = 0x04;
constexpr unsigned kHasKnots = 0x08;
constexpr unsigned kHasTalkback = 0x10;
constexpr unsigned kIsFragment = 0x20;
constexpr unsigned kHasAmbience = 0x40;
/// The last run's ambience has no length: it takes the rest.
constexpr unsigned kIsLast = 0x80;

unsigned bit_if(bool condition, unsigned bit) {
  return condition ? bit : 0;
}

void put_number(std::string& bytes, std::uint64_t value) {
  for (; value >= 0x80; value >>= 7) bytes += static_cast<char>(value | 0x80);
  bytes += static_cast<char>(value);
}

void put_string(std::string& bytes, std::string_view string) {
  put_number(bytes, string.size());
  bytes += string;
}

/// Past the end it gives zeros and empty strings, and remembers that it failed.
class PackedReader {
 public:
  explicit PackedReader(std::string_view bytes) : rest_(bytes) {}

  bool good() const { return good_; }
  bool more() const { return good_ && !rest_.empty(); }

  std::string take(std::uint64_t count) {
    good_ = good_ && count <= rest_.size();
    std::string front(rest_.substr(0, good_ ? count : 0));
    rest_.remove_prefix(front.size());
    return front;
  }
  std::string rest() { return take(rest_.size()); }
  std::string string() { return take(number()); }
  unsigned byte() { return static_cast<unsigned char>(take(1)[0]); }

  std::uint64_t number() {
    std::uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
      const unsigned next = byte();
      value |= std::uint64_t{next & 0x7f} << shift;
      if (next < 0x80) return value;
    }
    good_ = false;
    return 0;
  }

 private:
  std::string_view rest_;
  bool good_ = true;
};

void put_run(std::string& bytes, const wire::Run& run, bool last) {
  bytes += static_cast<char>(
      bit_if(run.age() > 0, kHasAge) | bit_if(run.first_source() > 0, kHasFirstSource) |
      bit_if(!run.audio().empty(), kHasAudio) | bit_if(!run.knots().empty(), kHasKnots) |
      bit_if(!run.talkback().empty(), kHasTalkback) | bit_if(run.ambience_size() > 0, kIsFragment) |
      bit_if(run.has_ambience(), kHasAmbience) | bit_if(last, kIsLast));
  if (run.age() > 0) put_number(bytes, run.age());
  if (run.first_source() > 0) put_number(bytes, run.first_source());
  if (!run.audio().empty()) put_number(bytes, run.audio().size());
  for (const std::string& audio : run.audio()) put_string(bytes, audio);
  if (!run.knots().empty()) {
    put_string(bytes, {reinterpret_cast<const char*>(run.knots().data()),
                       run.knots().size() * sizeof(float)});
  }
  if (!run.talkback().empty()) put_string(bytes, run.talkback());
  if (run.ambience_size() > 0) {
    put_number(bytes, run.ambience_offset());
    put_number(bytes, run.ambience_size());
  }
  if (run.has_ambience() && !last) put_number(bytes, run.ambience().size());
  bytes += run.ambience();
}

void take_run(PackedReader& reader, wire::Run& run) {
  const unsigned flags = reader.byte();
  const auto has = [flags](unsigned bit) { return (flags & bit) != 0; };
  if (has(kHasAge)) run.set_age(reader.number());
  if (has(kHasFirstSource)) run.set_first_source(reader.number());
  for (auto count = has(kHasAudio) ? reader.number() : 0; count > 0 && reader.good(); --count) {
    run.add_audio(reader.string());
  }
  const std::string knots = has(kHasKnots) ? reader.string() : "";
  for (std::size_t at = 0; at + sizeof(float) <= knots.size(); at += sizeof(float)) {
    std::memcpy(run.mutable_knots()->Add(), knots.data() + at, sizeof(float));
  }
  if (has(kHasTalkback)) run.set_talkback(reader.string());
  if (has(kIsFragment)) {
    run.set_ambience_offset(reader.number());
    run.set_ambience_size(reader.number());
  }
  if (has(kHasAmbience)) run.set_ambience(has(kIsLast) ? reader.rest() : reader.string());
}

bool is_packed(std::string_view bytes, unsigned bits = kPacked) {
  return !bytes.empty() && (static_cast<unsigned char>(bytes.front()) & bits) == bits;
}

}  // namespace

std::string pack_sound(const wire::Sound& sound) {
  const bool fec = sound.copies() > 0 || sound.span() > 0;
  std::string bytes(1, static_cast<char>(kPacked | bit_if(sound.has_waited(), kHasWaited) |
                                         bit_if(fec, kHasFec) | sound.silent_frames()));
  const auto frame = static_cast<std::uint64_t>(sound.frame());
  put_number(bytes, sound.frame() < 0 ? ~(frame << 1) : frame << 1);
  if (sound.has_waited()) put_number(bytes, sound.waited());
  if (fec) {
    put_number(bytes, sound.copies());
    put_number(bytes, sound.span());
  }
  for (int index = 0; index < sound.runs_size(); ++index) {
    put_run(bytes, sound.runs(index), index + 1 == sound.runs_size());
  }
  return bytes;
}

std::string pack_message(const wire::Message& message) {
  if (!message.chunks().empty() || message.has_sound() == message.has_part()) {
    return message.SerializeAsString();
  }
  if (message.has_sound()) return pack_sound(message.sound());
  const wire::Part& part = message.part();
  std::string bytes(1, static_cast<char>(kPacked | kIsPart | part.symbols()));
  put_number(bytes, part.index());
  put_number(bytes, part.window());
  put_string(bytes, part.sound());
  return bytes + part.parity();
}

bool parse_sound(std::string_view bytes, wire::Sound& sound) {
  if (!is_packed(bytes)) return sound.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()));
  PackedReader reader(bytes);
  const unsigned flags = reader.byte();
  sound.set_silent_frames(flags & kCountMask);
  const std::uint64_t frame = reader.number();
  sound.set_frame(static_cast<std::int64_t>(frame % 2 == 0 ? frame >> 1 : ~(frame >> 1)));
  if ((flags & kHasWaited) != 0) sound.set_waited(reader.number());
  if ((flags & kHasFec) != 0) {
    sound.set_copies(reader.number());
    sound.set_span(reader.number());
  }
  while (reader.more()) take_run(reader, *sound.add_runs());
  return reader.good() && (flags & kIsPart) == 0;
}

bool parse_message(std::string_view bytes, wire::Message& message) {
  if (!is_packed(bytes)) {
    return message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()));
  }
  message.Clear();
  if (!is_packed(bytes, kPacked | kIsPart)) return parse_sound(bytes, *message.mutable_sound());
  PackedReader reader(bytes);
  wire::Part& part = *message.mutable_part();
  part.set_symbols(reader.byte() & kCountMask);
  part.set_index(reader.number());
  part.set_window(reader.number());
  part.set_sound(reader.string());
  part.set_parity(reader.rest());
  return reader.good();
}

}  // namespace roomwire
