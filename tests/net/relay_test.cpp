// Subscribers that crash, on a real relay.
#include <doctest/doctest.h>

#include "net/relay.hpp"
#include "tests/net/link.hpp"
#include "tests/support/process.hpp"

namespace roomwire::test {
namespace {

/// Subscribes, knocks once, and never says another word.
class CrashedDecoder {
 public:
  CrashedDecoder(const std::string& relay, const std::string& stream, const std::string& tag)
      : control_(resolve(parse_host_port(relay))),
        question_{"", {{"call-id", stream}, {"from-tag", "encoder"}, {"to-tag", tag}}} {
    network_.start(0, [] {});
    std::optional<Address> media;
    REQUIRE(eventually([&] {
      ask("subscribe request");
      const std::scoped_lock lock(network_.mutex());
      media = media_address(session_);
      return media.has_value();
    }));
    question_.fields["sdp"] = describe_session(socket_.local_towards(control_), "recvonly");
    ask("subscribe answer");
    REQUIRE(eventually([&] { return is_sent_to(); }));
    socket_.send(std::string("\x80\x60") + std::string(10, '\0'), *media);
  }
  ~CrashedDecoder() { network_.stop(); }

  bool is_sent_to() const { return SystemClock().now() - sound_at_ < 0.5; }

 private:
  void ask(const std::string& command) {
    question_.cookie = std::to_string(random_id());
    question_.fields["command"] = command;
    socket_.send(encode_relay_message(question_), control_);
  }

  Address control_;
  RelayMessage question_;
  std::string session_;
  std::atomic<double> sound_at_{0};
  NetworkThread network_;
  CallingSocket socket_{network_, {}, [this](std::string_view datagram, const Address& from) {
                          if (from != control_) {
                            sound_at_ = SystemClock().now();
                          } else if (auto answer = parse_relay_message(datagram)) {
                            session_ = answer->fields["sdp"];
                          }
                        }};
};

TEST_CASE_FIXTURE(Link, "a relay stops sending to a decoder that has crashed, and to no other") {
  const std::string shipped = ROOMWIRE_SOURCE_DIR "/config/rtpengine.conf";
  const Process relay({"rtpengine", "--config-file=" + shipped, "--foreground", "--log-stderr",
                       "--listen-ng=" + address});
  const RelaySettings stream{address, "hall " + address};
  const Talker talker(*this, {.relay = stream});
  const std::string first_tag = SubscriberTag(stream.stream).text();
  const CrashedDecoder restarted(address, stream.stream, first_tag);
  const Hearer hearer(*this, {.relay = stream});
  CHECK(SubscriberTag(stream.stream).text() != first_tag);
  CHECK(eventually([&] { return !restarted.is_sent_to(); }, std::chrono::seconds(6)));

  const CrashedDecoder gone(address, stream.stream, "gone");
  CHECK(eventually([&] { return !gone.is_sent_to(); }));
  CHECK(eventually([&] { return hearer.downlink->stats().state == StreamState::kPlaying; }));
  CHECK(hearer.downlink->stats().lost_packets == 0);
}

}  // namespace
}  // namespace roomwire::test
