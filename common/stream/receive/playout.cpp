#include "stream/receive/playout.hpp"

#include <cmath>

namespace roomwire {
namespace {

/// The seconds for which the audio thread may be away, and then catch up without a loss.
constexpr double kLongestAbsence = 0.6;
/// A jump of up to this many seconds is a cross-fade; a longer one starts the decoders afresh.
constexpr double kLongestSplice = 0.1;
/// A cross-fade is no longer than the shortest frame, so it needs no frame before its time.
constexpr std::size_t kFadeSamples = 120;
constexpr std::size_t kReach = DriftResampler::kReach;

std::size_t samples_in(double seconds, const StreamDescription& stream) {
  return static_cast<std::size_t>(seconds * stream.sample_rate);
}

Playout::CodedFrame empty_frame(const StreamDescription& stream, const Format& format) {
  const bool moves = std::ranges::any_of(stream.sources, &Source::moves);
  return {.audio = std::string(format.frame_bytes, '\0'),
          .knots = std::vector<Vec3>(moves ? most_knots(stream.motion, format.frame_size) : 0)};
}

}  // namespace

Playout::Playout(const StreamDescription& stream, const Format& format, std::size_t block,
                 double deepest)
    : stream_(stream),
      format_(format),
      capacity_((samples_in(deepest + kLongestAbsence, stream) + 2 * (block + stream.block)) /
                    format.frame_size +
                kLongestSpan),
      coded_frames_(capacity_ * stream.sources.size(), empty_frame(stream, format)),
      frames_(stream, format, capacity_,
              samples_in(kLongestSplice, stream) + 2 * (block + kFadeSamples + kReach)),
      knots_(stream, capacity_ * format.frame_size),
      control_(static_cast<double>(block) / stream.sample_rate),
      departing_(stream.sources.size(), kFadeSamples),
      faded_(kFadeSamples),
      block_(stream.sources.size(), block) {}

void Playout::play(double due, const ClockLine& card, StreamSink& sink) {
  take_arrivals();
  if (timing_) {
    follow(due, card);
    read_at(position_, block_);
    fade_across();
  }
  sink.play(block_, std::llround(position_), knots_);
  position_ += control_.ratio() * static_cast<double>(block_.frames());

  sounding_ = !frames_.silent();
  played_out_ = timing_ && timing_->end_frame &&
                position_ >= static_cast<double>(format_.start_of(*timing_->end_frame));
  frames_due_ = frames_.counts().frames;
  recovered_ = frames_.counts().recovered;
  concealed_ = frames_.counts().concealed;
  late_ = frames_.counts().late;
}

void Playout::take_arrivals() {
  for (; const Timing* timing = timings_.front(); timings_.pop()) timing_ = *timing;
  if (timing_ && timing_->end_frame) frames_.end_at(*timing_->end_frame);
  for (; const CodedFrame* coded = coded_frames_.front(); coded_frames_.pop()) {
    frames_.insert(coded->frame, coded->source, coded->audio, coded->original);
    if (!stream_.sources[coded->source].moves) continue;
    const KnotRange range =
        knots_around(stream_.motion, format_.start_of(coded->frame), format_.frame_size);
    for (std::size_t i = 0; i < range.count; ++i) {
      knots_.set(coded->source, range.first + static_cast<std::int64_t>(i), coded->knots[i]);
    }
  }
}

void Playout::follow(double due, const ClockLine& card) {
  // At worst, the last sample that this block needs is the first of a frame, and that frame's last
  // is the first of one of the encoder's blocks.
  const double captured =
      position_ + static_cast<double>(block_.frames() + kReach + format_.lookahead +
                                      format_.frame_size + stream_.block);
  const double depth = due - (captured / stream_.sample_rate + timing_->arrival.offset(due));
  const double drift = (1 - timing_->arrival.slope) / (1 - card.slope) - 1;
  drift_ = drift;
  if (timing_->end_frame && started_) return;

  const std::optional<double> jump = control_.update(
      {depth, timing_->target_depth, timing_->jitter, drift, frames_.counts().late > late_});
  if (jump) jump_by(std::round((depth - *jump) * stream_.sample_rate));
  depth_ = jump.value_or(depth);
}

void Playout::jump_by(double samples) {
  const bool audible = !frames_.silent();
  if (audible) {
    read_at(position_, departing_);
    faded_ = 0;
  }
  if (frames_.counts().frames > 0) ++resyncs_;
  position_ += samples;
  const auto first = static_cast<std::int64_t>(std::floor(position_)) - std::int64_t{kReach};
  if (!audible || first < frames_.oldest() || samples > kLongestSplice * stream_.sample_rate) {
    frames_.restart_at(first);
  }
  started_ = true;
}

void Playout::read_at(double position, View sound) {
  const double first = std::floor(position) - (kReach - 1);
  const double start = position - first;
  const double last = start + control_.ratio() * static_cast<double>(sound.frames() - 1);
  const ConstView input =
      frames_.read(static_cast<std::int64_t>(first), static_cast<std::size_t>(last) + kReach + 1);
  resampler_.read(input, start, control_.ratio(), sound);
}

void Playout::fade_across() {
  for (std::size_t frame = 0; frame < block_.frames() && faded_ < kFadeSamples; ++frame, ++faded_) {
    const float share = static_cast<float>(faded_) / kFadeSamples;
    for (std::size_t source = 0; source < block_.channels(); ++source) {
      block_[source][frame] = std::lerp(departing_[source][faded_], block_[source][frame], share);
    }
  }
}

void Playout::summarise(ReceiverStats& stats) const {
  stats.frames += frames_due_;
  stats.recovered_frames += recovered_;
  stats.concealed_frames += concealed_;
  stats.late_frames += late_;
  stats.resyncs += resyncs_;
  stats.depth_ms = 1000 * depth_;
  stats.drift_ppm = 1e6 * drift_;
  const double sample_ms = 1000 / stream_.sample_rate;
  stats.latency.buffer_ms = stats.depth_ms + sample_ms * static_cast<double>(block_.frames());
  stats.latency.resampler_ms = sample_ms * kReach;
}

}  // namespace roomwire
