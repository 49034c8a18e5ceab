// The part of the Receiver that deals with its host and its sinks.
#include <cmath>

#include "stream/receive/receiver.hpp"

namespace roomwire {

std::optional<Receiver::Job> Receiver::next_job() {
  if (!retired_.empty() && playing_ == current_.get()) return retirement();
  if (offered_) return admission();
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

Receiver::Job Receiver::admission() {
  struct Answer {
    StreamSink* sink = nullptr;
    std::string refusal;
  };
  const auto answer = std::make_shared<Answer>();
  const StreamDescription stream =
      converted(offered_->depacketizer.stream(), options_.pace.sample_rate);
  return {[answer, stream](StreamHost& host) {
            try {
              answer->sink = &host.admit(stream);
            } catch (const std::exception& error) {
              answer->refusal = error.what();
            }
          },
          [this, answer] {
            if (answer->sink != nullptr) return admit(*answer->sink);
            refuse(peers_.at(offered_->depacketizer.sender()), answer->refusal);
            offered_.reset();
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
