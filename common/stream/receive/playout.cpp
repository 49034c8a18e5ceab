#include "stream/receive/playout.hpp"

#include <cmath>

namespace roomwire {
namespace {

/// The longest stall of the audio thread, in seconds, whose packets are all kept.
constexpr double kLongestAbsence = 0.6;
/// A jump of up to this many seconds is a cross-fade; a longer one starts the decoders afresh.
constexpr double kLongestSplice = 0.1;
/// No longer than Opus's shortest frame, so a cross-fade seldom needs a frame that has not come.
constexpr std::size_t kFadeSamples = 120;
/// The two clocks find a pause that they have shared within this many seconds of each other.
constexpr double kSharedPause = 0.5;
/// The most that the speed is bent to come back to whole samples.
constexpr double kMostNudge = 20e-6;

std::size_t samples_in(double seconds, const StreamDescription& stream) {
  return static_cast<std::size_t>(seconds * stream.sample_rate);
}

Playout::CodedFrame empty_frame(const StreamDescription& stream, const Format& format) {
  const bool moves = std::ranges::any_of(stream.sources, &Source::moves);
  return {.audio = std::string(format.frame_bytes, '\0'),
          .knots = std::vector<Vec3>(moves ? most_knots(stream.motion, format.frame_size) : 0)};
}

}  // namespace

Playout::Playout(const StreamDescription& stream, const Format& format, const Pace& pace,
                 double deepest)
    : stream_(stream),
      format_(format),
      layout_(stream),
      nominal_step_(stream.sample_rate / pace.sample_rate),
      converter_(nominal_step_, layout_.channels(), std::max(pace.block, kFadeSamples)),
      block_span_(
          static_cast<std::size_t>(std::ceil(nominal_step_ * static_cast<double>(pace.block)))),
      capacity_((samples_in(deepest + kLongestAbsence, stream) + 2 * (block_span_ + stream.block)) /
                    format.frame_size +
                kLongestSpan),
      mono_frames_(capacity_ * (layout_.sources + layout_.talkbacks), empty_frame(stream, format)),
      ambience_frames_(
          stream.ambience ? capacity_ : 0,
          {.audio = std::string(most_ambience_bytes(format, layout_.microphones), '\0')}),
      frames_(stream, format, capacity_,
              samples_in(kLongestSplice + 2 * kFadeSamples / pace.sample_rate, stream) +
                  2 * (block_span_ + converter_.reach())),
      knots_(stream, capacity_ * format.frame_size),
      trajectory_(knots_, nominal_step_ *
                              static_cast<double>(converted(stream, pace.sample_rate).motion.hop) /
                              static_cast<double>(stream.motion.hop)),
      tuner_(static_cast<double>(pace.block) / pace.sample_rate),
      step_(nominal_step_),
      departing_(layout_.channels(), kFadeSamples),
      faded_(kFadeSamples),
      block_(layout_.channels(), pace.block) {}

void Playout::play(double due, const ClockLine& card, StreamSink& sink) {
  take_arrivals();
  if (timing_) {
    follow(due, card);
    step_ = next_step();
    read_at(position_, block_);
    fade_across();
  }
  sink.play(layout_.split(block_), std::llround(position_ / nominal_step_), trajectory_);
  position_ += step_ * static_cast<double>(block_.frames());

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
  take_frames(mono_frames_);
  take_frames(ambience_frames_);
}

void Playout::take_frames(SpscQueue<CodedFrame>& queue) {
  for (; const CodedFrame* coded = queue.front(); queue.pop()) {
    frames_.insert(coded->frame, coded->lane, coded->audio, coded->original);
    if (coded->lane >= layout_.sources || !stream_.sources[coded->lane].moves) continue;
    const KnotRange range =
        knots_around(stream_.motion, format_.start_of(coded->frame), format_.frame_size);
    for (std::size_t i = 0; i < range.count; ++i) {
      knots_.set(coded->lane, range.first + static_cast<std::int64_t>(i), coded->knots[i]);
    }
  }
}

/// While the clocks agree, it comes back to whole samples, which pass unchanged.
double Playout::next_step() {
  if (nominal_step_ != 1 || tuner_.ratio() != 1) return nominal_step_ * tuner_.ratio();
  if (std::abs(std::round(position_) - position_) < 1e-4) position_ = std::round(position_);
  const double nudge = (std::round(position_) - position_) / static_cast<double>(block_.frames());
  return 1 + std::clamp(nudge, -kMostNudge, kMostNudge);
}

void Playout::follow(double due, const ClockLine& card) {
  // What the encoder must have captured for this block to play, if its last sample just misses one
  // frame and that frame just misses one of the encoder's blocks.
  const double captured =
      position_ + static_cast<double>(block_span_ + converter_.reach() + format_.lookahead +
                                      format_.frame_size + stream_.block);
  const double depth = due - (captured / stream_.sample_rate + timing_->arrival.offset(due));
  const double drift = (1 - timing_->arrival.slope) / (1 - card.slope) - 1;
  drift_ = drift;
  if (timing_->end_frame && started_) return;
  // Both clocks may be about to step alike, as when the two nodes share a machine that has paused.
  if (card.in_doubt) card_doubted_at_ = due;
  const bool both = timing_->arrival.in_doubt && due - card_doubted_at_ < kSharedPause;
  if (started_ && (card.in_doubt || both)) {
    tuner_.wait(frames_.counts().late > late_);
    return;
  }

  const std::optional<double> jump = tuner_.update(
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
  const auto first =
      std::llround(std::floor(position_)) - static_cast<std::int64_t>(converter_.reach());
  if (!audible || first < frames_.oldest() || samples > kLongestSplice * stream_.sample_rate) {
    frames_.restart_at(first);
  }
  started_ = true;
}

void Playout::read_at(double position, View sound) {
  const std::size_t reach = converter_.reach();
  const double first = std::floor(position) - static_cast<double>(reach - 1);
  const double start = position - first;
  const double last = start + step_ * static_cast<double>(sound.frames() - 1);
  const ConstView input =
      frames_.read(static_cast<std::int64_t>(first), static_cast<std::size_t>(last) + reach + 1);
  converter_.read(input, start, step_, sound);
}

void Playout::fade_across() {
  for (std::size_t frame = 0; frame < block_.frames() && faded_ < kFadeSamples; ++frame, ++faded_) {
    const float share = static_cast<float>(faded_) / kFadeSamples;
    for (std::size_t channel = 0; channel < block_.channels(); ++channel) {
      block_[channel][frame] =
          std::lerp(departing_[channel][faded_], block_[channel][frame], share);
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
  stats.latency.buffer_ms = stats.depth_ms + sample_ms * static_cast<double>(block_span_);
  stats.latency.resampler_ms = sample_ms * static_cast<double>(converter_.reach());
  stats.converted_from = nominal_step_ == 1 ? std::nullopt : std::optional(stream_.sample_rate);
}

}  // namespace roomwire
