#include "stream/send/packetizer.hpp"

#include <roomwire.pb.h>
#include "stream/wire/packed_sound.hpp"

#include <utility>

namespace roomwire {
namespace {

/// The most that Protobuf adds to a string of bytes, to a run, to a fragment and to a Sound.
constexpr std::size_t kStringOverhead = 3;
constexpr std::size_t kRunOverhead = 10;
constexpr std::size_t kFragmentOverhead = 6;
constexpr std::size_t kSoundOverhead = 22;

/// Fills Sounds with runs, and begins another whenever one is full.
class SoundWriter {
 public:
  SoundWriter(const wire::Sound& header, std::size_t longest)
      : header_(header), room_(longest - kSoundOverhead), sounds_{header} {}

  /// Returns the bytes of sound that it has written.
  std::size_t write(const Packetizer::Frame& frame, std::size_t age, bool with_ambience) {
    age_ = age;
    run_ = nullptr;
    std::size_t bytes = frame.talkback.size() + frame.field.ambience.size();
    for (std::size_t source = 0; source < frame.field.sources.size(); ++source) {
      const std::string& audio = frame.field.sources[source];
      const std::vector<float>& knots = frame.knots[source];
      wire::Run& run = run_with_room(audio.size() + knots.size() * sizeof(float));
      if (run.audio().empty()) run.set_first_source(source);
      run.add_audio(audio);
      run.mutable_knots()->Add(knots.begin(), knots.end());
      bytes += audio.size();
    }
    if (!frame.talkback.empty()) run_with_room(frame.talkback.size()).set_talkback(frame.talkback);
    if (with_ambience && frame.field.length > 0) write_ambience(frame.field.ambience);
    return bytes;
  }

  std::vector<wire::Sound>& sounds() { return sounds_; }

 private:
  /// The bytes of one more string that the present Sound can take.
  std::size_t vacant() const {
    const std::size_t taken = used_ + kStringOverhead + (run_ == nullptr ? kRunOverhead : 0);
    return room_ - std::min(room_, taken);
  }

  wire::Run& run_with_room(std::size_t bytes) {
    if (std::max<std::size_t>(bytes, 1) > vacant()) begin_sound();
    if (run_ == nullptr) {
      run_ = sounds_.back().add_runs();
      run_->set_age(age_);
      used_ += kRunOverhead;
    }
    used_ += kStringOverhead + bytes;
    return *run_;
  }

  void begin_sound() {
    sounds_.push_back(header_);
    used_ = 0;
    run_ = nullptr;
  }

  void write_ambience(const std::string& bytes) {
    if (bytes.size() <= vacant()) {
      run_with_room(bytes.size()).set_ambience(bytes);
      return;
    }
    for (std::size_t offset = 0; offset < bytes.size();) {
      if (vacant() < kFragmentOverhead + kFragmentUnit) begin_sound();
      const std::size_t fits = vacant() - kFragmentOverhead;
      const std::size_t left = bytes.size() - offset;
      const std::size_t size = left <= fits ? left : fits / kFragmentUnit * kFragmentUnit;
      wire::Run& run = run_with_room(kFragmentOverhead + size);
      run.set_ambience(bytes.substr(offset, size));
      run.set_ambience_offset(offset);
      run.set_ambience_size(bytes.size());
      offset += size;
      if (offset < bytes.size()) begin_sound();
    }
  }

  const wire::Sound& header_;
  std::size_t room_;
  std::vector<wire::Sound> sounds_;
  std::size_t used_ = 0;
  std::size_t age_ = 0;
  wire::Run* run_ = nullptr;
};

}  // namespace

Packetizer::Packetizer(const StreamDescription& stream, const Format& format,
                       Trajectory& trajectory)
    : stream_(stream), format_(format), trajectory_(trajectory) {}

std::size_t Packetizer::most_parity_symbols() const {
  const std::size_t needed = kSoundOverhead + kRunOverhead + kStringOverhead + format_.frame_bytes +
                             most_knot_bytes(stream_, format_);
  std::size_t symbols = kMostParitySymbols;
  while (symbols > 0 && longest_part(symbols) < needed) --symbols;
  return symbols;
}

void Packetizer::add_knots(Frame& frame) {
  const KnotRange range =
      knots_around(stream_.motion, format_.start_of(frame.index), format_.frame_size);
  frame.knots.resize(stream_.sources.size());
  for (std::size_t source = 0; source < stream_.sources.size(); ++source) {
    for (std::size_t i = 0; stream_.sources[source].moves && i < range.count; ++i) {
      const Vec3 place = trajectory_.at(source, range.first + static_cast<std::int64_t>(i));
      for (const double metres : {place.x, place.y, place.z}) {
        frame.knots[source].push_back(static_cast<float>(metres));
      }
    }
  }
}

std::size_t Packetizer::pack(Frame frame, std::optional<std::size_t> waited, const Fec& fec,
                             bool packed, std::vector<wire::Message>& messages) {
  const std::int64_t index = frame.index;
  if (!history_.empty() && history_.front().index != index - 1) history_.clear();
  if (history_.size() > kLongestSpan) history_.pop_back();
  add_knots(history_.emplace_front(std::move(frame)));

  const Frame& newest = history_.front();
  if (newest.field.length == 0 && newest.talkback.empty()) return 0;
  wire::Sound header;
  if (newest.field.length > 1 && newest.field.sources.empty())
    header.set_silent_frames(newest.field.length);
  header.set_frame(index);
  if (waited) header.set_waited(*waited);
  header.set_copies(fec.copies);
  header.set_span(fec.span);
  const bool with_parity = fec.parity_symbols > 0;
  SoundWriter writer(header, with_parity ? longest_part(fec.parity_symbols) : kLargestMessage);
  writer.write(newest, 0, stream_.ambience);
  std::size_t fec_bytes = 0;
  for (std::size_t copy = 1; copy <= fec.copies && fec.age_of(copy) < history_.size(); ++copy) {
    fec_bytes += writer.write(history_[fec.age_of(copy)], fec.age_of(copy), stream_.ambience);
  }
  for (wire::Sound& sound : writer.sounds()) {
    wire::Message& message = messages.emplace_back();
    if (with_parity) {
      parity_.protect(packed ? pack_sound(sound) : sound.SerializeAsString(), index,
                      fec.parity_symbols, fec.span, *message.mutable_part());
      fec_bytes += message.part().parity().size();
    } else {
      *message.mutable_sound() = std::move(sound);
    }
  }
  return fec_bytes;
}

}  // namespace roomwire
