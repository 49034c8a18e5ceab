#include "stream/send/packetizer.hpp"

#include <roomwire.pb.h>

#include <cmath>
#include <utility>

namespace roomwire {
namespace {

/// The most that Protobuf adds to a coded frame, and to a run of them.
constexpr std::size_t kFrameOverhead = 3;
constexpr std::size_t kRunOverhead = 10;
constexpr std::size_t kRoomForRuns = kLargestCodedFrame + kFrameOverhead + kRunOverhead;

}  // namespace

Packetizer::Packetizer(const StreamDescription& stream, const Format& format,
                       Trajectory& trajectory, Send send)
    : stream_(stream),
      format_(format),
      trajectory_(trajectory),
      send_(std::move(send)),
      filling_(stream.sources.size(), format.frame_size) {
  while (encoders_.size() < stream.sources.size()) encoders_.push_back(make_encoder(format));
}

void Packetizer::add(ConstView sources, std::int64_t emitted, Redundancy redundancy) {
  if (emitted != next_sample_) {
    next_sample_ = emitted;
    silence(filling_);
    history_.clear();
  }
  append(sources, redundancy, true);
}

void Packetizer::flush(Redundancy redundancy) {
  const std::size_t samples = format_.lookahead + (redundancy.span + 1) * format_.frame_size;
  append(Signal(filling_.channels(), samples), redundancy, false);
}

void Packetizer::append(ConstView sources, Redundancy redundancy, bool real_time) {
  while (sources.frames() > 0) {
    const std::size_t filled = ring_index(next_sample_, format_.frame_size);
    const std::size_t taken = std::min(sources.frames(), format_.frame_size - filled);
    const std::int64_t frame = next_frame();
    copy(sources.slice(0, taken), filling_.slice(filled, taken));
    sources = sources.slice(taken, sources.frames() - taken);
    next_sample_ += static_cast<std::int64_t>(taken);
    if (filled + taken < format_.frame_size) return;
    code(frame);
    pack(frame, real_time ? std::optional(sources.frames()) : std::nullopt, redundancy);
  }
}

void Packetizer::code(std::int64_t frame) {
  if (history_.size() > kLongestSpan) history_.pop_back();
  std::vector<CodedFrame>& coded_frames = history_.emplace_front(encoders_.size());
  const KnotRange knots = knots_around(stream_.motion, format_.start_of(frame), format_.frame_size);
  for (std::size_t source = 0; source < coded_frames.size(); ++source) {
    for (float& sample : filling_[source]) {
      sample = std::isfinite(sample) ? sample * stream_.gains[source] : 0;
    }
    coded_frames[source].audio = encoders_[source]->encode(filling_[source]);
    for (std::size_t i = 0; stream_.sources[source].moves && i < knots.count; ++i) {
      const Vec3 place = trajectory_.at(source, knots.first + static_cast<std::int64_t>(i));
      for (const double metres : {place.x, place.y, place.z}) {
        coded_frames[source].knots.push_back(static_cast<float>(metres));
      }
    }
  }
}

void Packetizer::pack(std::int64_t frame, std::optional<std::size_t> waited,
                      Redundancy redundancy) {
  wire::Message message;
  wire::Sound& sound = *message.mutable_sound();
  sound.set_frame(frame);
  if (waited) sound.set_waited(*waited);
  sound.set_copies(redundancy.copies);
  sound.set_span(redundancy.span);
  std::size_t used = 0;
  for (std::size_t copy = 0; copy <= redundancy.copies; ++copy) {
    const std::size_t age = redundancy.age_of(copy);
    if (age >= history_.size()) break;
    wire::Run* run = nullptr;
    for (std::size_t source = 0; source < encoders_.size(); ++source) {
      const CodedFrame& coded = history_[age][source];
      const std::size_t size = coded.audio.size() + coded.knots.size() * sizeof(float);
      if (used + kRunOverhead + kFrameOverhead + size > kRoomForRuns) {
        send_(message);
        sound.clear_runs();
        used = 0;
        run = nullptr;
      }
      if (run == nullptr) {
        run = sound.add_runs();
        run->set_age(age);
        run->set_first_source(source);
        used += kRunOverhead;
      }
      run->add_audio(coded.audio);
      run->mutable_knots()->Add(coded.knots.begin(), coded.knots.end());
      used += kFrameOverhead + size;
    }
  }
  send_(message);
}

}  // namespace roomwire
