// The part of the Receiver that deals with its host and its sinks.
#include <cmath>

#include "files/resources.hpp"
#include "stream/receive/receiver.hpp"

namespace roomwire {
namespace {

constexpr double kPresentSeconds = 0.3;
constexpr double kLongestRetryWait = 8;

/// A little over what a Depacketizer takes. It holds each frame in a queue and in a ring, for as
/// long as the buffer may be deep and the audio thread away, and some of it decoded.
double buffer_bytes(const StreamDescription& stream, const Format& format,
                    const BufferSettings& buffer) {
  constexpr double kBookkeeping = 256;
  const double seconds = buffer.fixed_ms.value_or(buffer.max_ms) / 1000 + 1;
  const double samples = seconds * stream.sample_rate + 2 * static_cast<double>(stream.block);
  const double frames = samples / static_cast<double>(format.frame_size) + kLongestSpan;
  const LaneLayout layout(stream);
  const std::size_t mono = 2 * format.frame_bytes + 4 * most_knot_bytes(stream, format);
  const std::size_t ambience =
      stream.ambience ? 3 * most_ambience_bytes(format, layout.microphones) : 0;
  const auto lanes = static_cast<double>(layout.lanes());
  return frames *
             (lanes * (static_cast<double>(mono) + kBookkeeping) + static_cast<double>(ambience)) +
         sample_bytes(layout.channels(), static_cast<std::size_t>(stream.sample_rate));
}

}  // namespace

/// What the admission thread does towards playing a sender, on copies of its own.
struct Receiver::Attempt {
  void allocate() {
    try {
      require_memory(buffer_bytes(description, format, options.buffer), "its jitter buffer",
                     "lower 'network.buffer.max_ms', or free some memory");
      stream = std::make_unique<Stream>(sender, description, format, options);
    } catch (const std::exception& error) {
      refusal = error.what();
    }
  }

  void ask(StreamHost& host) {
    try {
      sink = &host.admit(converted(description, options.pace.sample_rate));
    } catch (const std::exception& error) {
      refusal = error.what();
    }
  }

  std::uint64_t sender = 0;
  StreamDescription description;
  Format format;
  Options options;
  std::unique_ptr<Stream> stream;
  StreamSink* sink = nullptr;
  std::string refusal;
};

std::optional<Receiver::Job> Receiver::next_job() {
  if (!retired_.empty() && playing_ == current_.get()) return retirement();
  if (applicant_) return allocation();
  if (offered_) return admission();
  if (const auto sender = due_for_retry()) return retry(*sender);
  if (!current_) return std::nullopt;
  if (current_->last_switch != current_->told_switch) {
    current_->told_switch = current_->last_switch;
    ResponseSwitch change = *current_->last_switch;
    change.sample = std::llround(static_cast<double>(change.sample) * options_.pace.sample_rate /
                                 current_->depacketizer.stream().sample_rate);
    return Job{[sink = current_->sink, change](StreamHost&) { sink->switch_responses(change); }};
  }
  std::optional<ResponseAssembler::Whole> whole = current_->responses.take();
  return whole ? std::optional(delivery(std::move(*whole))) : std::nullopt;
}

void Receiver::serve(StreamHost& host) {
  while (const std::optional<Job> job = next_job()) {
    job->work(host);
    job->conclude();
  }
}

/// A sender that is quiet may have gone, or be played by another room of a shared port.
std::optional<std::uint64_t> Receiver::due_for_retry() const {
  const double now = clock_.now();
  for (const auto& [sender, peer] : peers_) {
    const bool present = !peer.ended && now - peer.heard_at < kPresentSeconds;
    if (peer.retry_at && now >= *peer.retry_at && present && is_vacant()) return sender;
  }
  return std::nullopt;
}

std::shared_ptr<Receiver::Attempt> Receiver::attempt_for(std::uint64_t sender) const {
  const Announcement& announcement = peers_.at(sender).announcement;
  return std::make_shared<Attempt>(
      Attempt{sender, announcement.stream(), *announcement.format(), options_});
}

void Receiver::turn_down(const Attempt& attempt) {
  Peer& peer = peers_.at(attempt.sender);
  refuse(peer, attempt.refusal);
  peer.retry_wait = std::min(2 * peer.retry_wait, kLongestRetryWait);
  peer.retry_at = clock_.now() + peer.retry_wait;
}

Receiver::Job Receiver::allocation() {
  const auto attempt = attempt_for(applicant_->sender);
  return {[attempt](StreamHost&) { attempt->allocate(); },
          [this, attempt] {
            const Applicant applicant = *std::exchange(applicant_, std::nullopt);
            offered_ = std::move(attempt->stream);
            if (!offered_) return turn_down(*attempt);
            for (const auto& take_early : applicant.early) take_early(*offered_);
          }};
}

Receiver::Job Receiver::admission() {
  const auto attempt = attempt_for(offered_->depacketizer.sender());
  return {[attempt](StreamHost& host) { attempt->ask(host); },
          [this, attempt] {
            if (attempt->sink != nullptr) return admit(*attempt->sink);
            turn_down(*attempt);
            offered_.reset();
          }};
}

/// The stream stays refused at both sites until this has worked.
Receiver::Job Receiver::retry(std::uint64_t sender) {
  const auto attempt = attempt_for(sender);
  retried_ = sender;
  return {[attempt](StreamHost& host) {
            attempt->allocate();
            if (attempt->stream) attempt->ask(host);
            if (attempt->sink == nullptr) attempt->stream.reset();
          },
          [this, attempt] {
            if (attempt->sink == nullptr) return turn_down(*attempt);
            Peer& peer = peers_.at(attempt->sender);
            peer.refusal.reset();
            peer.retry_at.reset();
            applicant_.reset();
            offered_ = std::move(attempt->stream);
            admit(*attempt->sink);
          }};
}

void Receiver::admit(StreamSink& sink) {
  offered_->sink = &sink;
  if (current_) {
    current_->depacketizer.summarise(counts_, clock_.now());
    finished_ = finished_ || counts_.state == StreamState::kEnded;
    retired_.push_back(std::move(current_));
  }
  current_ = std::move(offered_);
  to_play_ = current_.get();
  ++counts_.streams;
  counts_.refusal.clear();
}

Receiver::Job Receiver::retirement() {
  std::shared_ptr<Stream> stream = std::move(retired_.back());
  retired_.pop_back();
  // The host may have given the same sink to a later stream.
  const bool in_use = stream->sink == current_->sink ||
                      std::ranges::count(retired_, stream->sink, &Stream::sink) > 0;
  return {[stream = std::move(stream), in_use](StreamHost& host) mutable {
    if (!in_use) host.retire(*stream->sink);
    stream.reset();
  }};
}

Receiver::Job Receiver::delivery(ResponseAssembler::Whole whole) {
  const auto accepted = std::make_shared<bool>(false);
  const ResponseId id = whole.id;
  return {[sink = current_->sink, whole = std::move(whole), accepted](StreamHost&) mutable {
            std::string bytes;
            for (const std::string& chunk : std::exchange(whole.chunks, {})) bytes += chunk;
            *accepted = sink->take_responses(whole.id, bytes);
          },
          [this, id, accepted] {
            current_->responses.settle(id, *accepted);
            if (!*accepted) ++counts_.rejected_responses;
          }};
}

}  // namespace roomwire
