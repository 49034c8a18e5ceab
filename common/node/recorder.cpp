#include "node/recorder.hpp"

#include <spdlog/spdlog.h>

namespace roomwire {
namespace {

constexpr std::chrono::milliseconds kDiskInterval{100};
/// How long the disk may stall before sound is lost.
constexpr double kQueueSeconds = 8;
constexpr std::size_t kChunkFrames = 8192;

}  // namespace

Recorder::Recorder(const std::filesystem::path& wanted, const StreamDescription& stream,
                   const Renderer* renderer, const Pace& pace)
    : sources_(stream.sources),
      motion_(stream.motion),
      sample_rate_(pace.sample_rate),
      renderer_(renderer),
      source_channels_(std::max<std::size_t>(sources_.size(), 1)),
      ambience_channels_(stream.ambience ? stream.microphones : 0),
      queue_(static_cast<std::size_t>(kQueueSeconds * pace.sample_rate) / pace.block,
             {.sound = Signal(source_channels_ + ambience_channels_ + 1, pace.block),
              .places = std::vector<Vec3>(sources_.size() * (pace.block / motion_.hop + 3))}),
      file_(claim_take(wanted, sources_.size())),
      sound_(file_, source_channels_, sample_rate_, SoundWriter::Mode::kGrowing),
      field_(file_, {sample_rate_, ambience_channels_,
                     renderer != nullptr ? renderer->lead_in() : stream.lead_in,
                     stream.microphone_places}),
      chunk_(source_channels_ + ambience_channels_ + 1, kChunkFrames) {
  for (std::size_t source = 0; source < sources_.size(); ++source) {
    tracks_.emplace_back(track_file_of(file_, source));
  }
  spdlog::info("recording to {}", file_.string());
  disk_.start(kDiskInterval, [this] { drain(); });
}

Recorder::~Recorder() {
  disk_.stop();
  drain();
  std::error_code ignored;
  if (stored_frames_ == 0) std::filesystem::remove(file_, ignored);
}

void Recorder::add(ConstView sources, ConstView ambience, std::int64_t emitted,
                   Trajectory& trajectory, ConstView withheld) {
  const auto frames = static_cast<std::int64_t>(sources.frames());
  const std::int64_t first_knot = motion_.knot_before(emitted);
  const std::int64_t past_knot = emitted - first_knot * static_cast<std::int64_t>(motion_.hop);
  // A take begins with the input or else on a knot, so that a replay has the same knots.
  const std::int64_t frame = next_frame_.value_or(emitted < 0 ? emitted : past_knot);
  next_frame_ = frame + frames;

  Block* block = queue_.vacancy();
  if (block == nullptr) {
    dropped_frames_ += sources.frames();
    return;
  }
  copy(sources, block->sound);
  copy(ambience, block->sound.view().channel_range(source_channels_, ambience_channels_));
  copy(withheld, block->sound.view().channel_range(source_channels_ + ambience_channels_, 1));
  const Renderer::Swap swap = renderer_ != nullptr ? renderer_->last_swap() : Renderer::Swap{};
  block->swap = swap.number;
  block->swap_frame = frame + swap.emitted - emitted;
  block->frame = frame;
  block->knot_frame = frame - past_knot;
  block->knots =
      static_cast<std::size_t>(motion_.knot_before(emitted + frames - 1) + 2 - first_knot);
  auto place = block->places.begin();
  for (std::int64_t knot = 0; knot < static_cast<std::int64_t>(block->knots); ++knot) {
    for (std::size_t source = 0; source < sources_.size(); ++source) {
      *place++ = sources_[source].moves ? trajectory.at(source, first_knot + knot)
                                        : sources_[source].position;
    }
  }
  queue_.push();
}

RecordingStats Recorder::stats() const {
  const std::lock_guard lock(mutex_);
  RecordingStats stats = stats_;
  if (stats.failure.empty()) stats.dropped_frames = dropped_frames_;
  return stats;
}

void Recorder::drain() {
  if (!stats().failure.empty()) return;
  try {
    for (; queue_.size() > 0; queue_.pop()) store(*queue_.front());
    flush();
  } catch (const std::exception& error) {
    const std::lock_guard lock(mutex_);
    stats_.failure = error.what();
  }
}

void Recorder::store(const Block& block) {
  auto place = block.places.begin();
  for (std::size_t knot = 0; knot < block.knots; ++knot) {
    const double frame =
        static_cast<double>(block.knot_frame) + static_cast<double>(knot * motion_.hop);
    for (TrackWriter& track : tracks_) track.add(frame / sample_rate_, *place++);
  }
  if (renderer_ != nullptr && block.swap != stored_swap_) {
    if (const auto responses = renderer_->responses(block.swap)) {
      field_.add_responses(*responses,
                           stored_swap_ ? std::max<std::int64_t>(block.swap_frame, 0) : 0);
    }
    stored_swap_ = block.swap;
  }
  while (stored_frames_ < block.frame) {
    append(Signal(chunk_.channels(),
                  std::min<std::size_t>(kChunkFrames, block.frame - stored_frames_)));
  }
  const auto early = std::min<std::size_t>(stored_frames_ - block.frame, block.sound.frames());
  append(block.sound.slice(early, block.sound.frames() - early));
}

void Recorder::append(ConstView sound) {
  if (chunk_frames_ + sound.frames() > kChunkFrames) flush();
  copy(sound, chunk_.slice(chunk_frames_, sound.frames()));
  chunk_frames_ += sound.frames();
  stored_frames_ += static_cast<std::int64_t>(sound.frames());
}

void Recorder::flush() {
  if (chunk_frames_ == 0) return;
  // Tracks first, so that no sound is left without its positions.
  for (TrackWriter& track : tracks_) track.flush();
  const ConstView chunk = chunk_.slice(0, chunk_frames_);
  field_.add_ambience(chunk.channel_range(source_channels_, ambience_channels_));
  field_.add_withheld(chunk.channel_range(chunk.channels() - 1, 1));
  sound_.write(chunk.channel_range(0, source_channels_));
  chunk_frames_ = 0;
  const std::lock_guard lock(mutex_);
  stats_.duration_s = static_cast<double>(stored_frames_) / sample_rate_;
}

}  // namespace roomwire
