#include "net/relay.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <utility>

#include "files/input_error.hpp"
#include "files/text.hpp"
#include "stream/wire/envelope.hpp"

namespace roomwire {
namespace {

constexpr double kQuestionInterval = 0.25;
constexpr double kRelayPatience = 3;
constexpr std::size_t kMostOpenQuestions = 16;
/// Often enough to keep the way through a NAT open.
constexpr double kKnockInterval = 2;
/// A subscriber that has not knocked for this many seconds has gone.
constexpr std::int64_t kGoneAfter = 7;
constexpr double kRollInterval = 1;
/// Before the next address of the relay's name is asked.
constexpr double kAddressPatience = 1;
constexpr const char* kPublisherTag = "encoder";

}  // namespace

void Relay::check(const RelaySettings& settings) {
  if (settings.stream.empty() || settings.stream.size() > 200) {
    throw InputError(
        "a relay needs the stream's name, of up to 200 bytes, in 'network.relay.stream'");
  }
}

Relay::Relay(NetworkThread& thread, const Clock& clock, NamedAddress control, std::string stream,
             Role role, std::size_t dscp, UdpSocket::Receive receive)
    : clock_(clock),
      stream_(std::move(stream)),
      role_(role),
      cookie_prefix_(fmt::format("{:016x}", random_id())),
      control_address_(std::move(control)),
      control_(thread, {},
               [this](std::string_view datagram, const Address& /*from*/) { hear(datagram); }),
      media_(thread, {.dscp = dscp},
             [this, receive = std::move(receive)](std::string_view datagram, const Address& from) {
               if (from == media_address_) media_at_ = clock_.now();
               receive(datagram, from);
             }),
      heard_at_(clock.now()),
      tried_since_(clock.now()) {
  if (role_ == Role::kSubscriber) tag_.emplace(stream_);
}

Relay::~Relay() {
  if (role_ == Role::kSubscriber && placed_) ask("unsubscribe", {{"to-tag", tag_->text()}});
}

void Relay::tick() {
  const double now = clock_.now();
  control_address_.refresh(now);
  if (role_ == Role::kSubscriber && placed_ && now - knocked_at_ > kKnockInterval) take_place();
  if (now - media_at_ < kQuestionInterval) heard_at_ = now;
  if (now - std::max(asked_at_, media_at_) < kQuestionInterval) return;
  if (now - heard_at_ > kRelayPatience)
    lose_place("it does not answer; check its address and firewall");
  if (!placed_ && now - std::max(heard_at_, tried_since_) > kAddressPatience) {
    control_address_.try_next();
    tried_since_ = now;
  }

  // Each of these may be repeated without harm to a stream that flows.
  if (role_ == Role::kSubscriber) {
    ask("subscribe request", {{"to-tag", tag_->text()}});
  } else if (placed_) {
    // Asking about nobody keeps the answer short, and still fails if the stream is gone.
    ask("query", {{"from-tag", "nobody"}});
    if (now - roll_called_at_ > kRollInterval) call_roll();
  } else {
    ask("publish", {{"sdp", session()}});
  }
}

/// One at a time, since an answer about all of them might not fit in a datagram.
void Relay::call_roll() {
  roll_called_at_ = clock_.now();
  ask("query", {{"from-tag", roll_.empty() ? kPublisherTag : roll_.back()}});
  if (!roll_.empty()) roll_.pop_back();
}

void Relay::hear_roll(const RelayMessage& answer) {
  const auto figure = [&](const std::string& tag, const char* name) {
    return answer.number(fmt::format("/tags/{}/medias/streams/{}", tag, name));
  };
  const auto [first, end] =
      answer.details.equal_range(fmt::format("/tags/{}/subscribers/tag", kPublisherTag));
  std::vector<std::string> subscribers;
  for (auto each = first; each != end; ++each) {
    const std::string& tag = each->second;
    // The answer is about this one. If none of its knocks has ever come, they tell nothing.
    if (answer.details.contains(fmt::format("/tags/{}/tag", tag))) {
      if (figure(tag, "stats/packets") > 0 &&
          figure(tag, "last packet") <
              std::max(figure(kPublisherTag, "last packet"), kGoneAfter) - kGoneAfter) {
        spdlog::info("a decoder has gone from the relay without a word, and is unsubscribed");
        ask("unsubscribe", {{"to-tag", tag}});
      }
      return;
    }
    subscribers.push_back(tag);
  }
  if (roll_.empty()) roll_ = std::move(subscribers);
}

void Relay::ask(const std::string& command, std::map<std::string, std::string> fields) {
  fields.insert({{"command", command}, {"call-id", stream_}, {"from-tag", kPublisherTag}});
  const std::string cookie = fmt::format("{}-{:012}", cookie_prefix_, ++asked_);
  if (questions_.size() == kMostOpenQuestions) questions_.erase(questions_.begin());
  questions_[cookie] = command;
  asked_at_ = clock_.now();
  control_.send(encode_relay_message({cookie, std::move(fields)}), control_address_.address());
}

void Relay::hear(std::string_view datagram) {
  std::optional<RelayMessage> answer = parse_relay_message(datagram);
  const auto question = answer ? questions_.find(answer->cookie) : questions_.end();
  if (question == questions_.end()) return;
  const std::string command = question->second;
  questions_.erase(questions_.begin(), std::next(question));
  heard_at_ = clock_.now();
  const std::string& reason = answer->fields["error-reason"];
  if (command == "unsubscribe") return;
  if (answer->fields["result"] == "ok") {
    if (command == "query") return hear_roll(*answer);
    proceed(command, answer->fields["sdp"]);
  } else if (!lower_case(reason).starts_with("unknown call")) {
    lose_place("it says " + in_quotes(reason));
  } else if (role_ == Role::kSubscriber) {
    lose_place("no encoder has published it yet");
  } else {
    lose_place("it has forgotten the stream");
    asked_at_ = 0;
  }
}

void Relay::proceed(const std::string& command, const std::string& session_of_relay) {
  if (command != "subscribe answer") media_address_ = media_address(session_of_relay);
  if (!media_address_) {
    lose_place("its answer names no address");
  } else if (command == "subscribe request") {
    ask("subscribe answer", {{"to-tag", tag_->text()}, {"sdp", session()}});
  } else {
    take_place();
  }
}

void Relay::take_place() {
  if (!std::exchange(placed_, true)) {
    spdlog::info("{} {} on the relay {}",
                 role_ == Role::kPublisher ? "publishing" : "subscribed to", in_quotes(stream_),
                 control_address_.address().text());
  }
  complaint_.clear();
  if (role_ == Role::kPublisher) return;
  // An empty RTP packet shows the relay where a subscriber behind a NAT really is.
  std::string knock(12, '\0');
  knock[0] = '\x80';
  knock[1] = kRtpPayloadType;
  send(knock);
  knocked_at_ = clock_.now();
}

void Relay::lose_place(const std::string& reason) {
  placed_ = false;
  if (std::exchange(complaint_, reason) == reason) return;
  spdlog::warn("waiting for {} on the relay {}: {}", in_quotes(stream_),
               control_address_.address().text(), reason);
}

std::error_code Relay::send(std::string_view datagram) {
  return media_address_ ? media_.send(datagram, *media_address_) : std::error_code();
}

std::string Relay::session() {
  return describe_session(media_.local_towards(control_address_.address()),
                          role_ == Role::kPublisher ? "sendonly" : "recvonly");
}

}  // namespace roomwire
