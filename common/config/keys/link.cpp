#include "config/keys/areas.hpp"
#include "net/address.hpp"

namespace roomwire {
namespace {

void stream_keys(Section& keys, CodingSettings& coding) {
  keys.choice("codec", coding.codec, {{"opus", Codec::kOpus}, {"float", Codec::kFloat}},
              "`float` is uncompressed: exact, 2.5 ms quicker, and 1.5 Mb/s for each source.");
  keys.value("frame_ms", coding.frame_ms,
             "The sound in each packet: 2.5, 5, 10 or 20, and with `float` also 0.625 or 1.25. "
             "Longer frames need fewer bits and add latency.")
      .range(0.625, 20)
      .by_default("2.5, or up to 10 where the budget is small");
  keys.value("bitrate_kbps", coding.bitrate_kbps, "Fixes Opus's bit rate for each source.")
      .range(16, 510)
      .by_default("each source's share of `total_kbps`");
  keys.value("total_kbps", coding.total_kbps,
             "The most UDP payload that goes to one decoder: headers, sources, ambience, responses "
             "and FEC.")
      .range(32, 100000)
      .by_default("what the sources need at 128 kb/s each, and 512 more");
  keys.value("redundancy", coding.redundancy,
             "How many earlier frames are sent again with each new one. Set it for a link that "
             "brings no reports back, such as a relay.")
      .range(0, kMostRedundancy)
      .by_default("follows the decoders' reports; 1 without any");
  keys.check([&] {
    const double frame = coding.frame_ms.value_or(2.5);
    const bool short_floats = coding.codec == Codec::kFloat && (frame == 0.625 || frame == 1.25);
    if (frame != 2.5 && frame != 5 && frame != 10 && frame != 20 && !short_floats) {
      keys.fail("frame_ms",
                "'frame_ms' must be 2.5, 5, 10 or 20; with 'codec: float' also 0.625 or 1.25");
    }
  });
}

void buffer_keys(Section& keys, BufferSettings& buffer) {
  keys.value("min_ms", buffer.min_ms, "The least depth.").range(0, 2000);
  keys.value("max_ms", buffer.max_ms, "The greatest depth.").range(0, 2000);
  keys.value("fixed_ms", buffer.fixed_ms, "Hold this depth, whatever the link does.")
      .range(0, 2000);
  keys.check([&] {
    if (buffer.min_ms <= buffer.max_ms) return;
    // A limit that the user gave moves the other, if that is only a default.
    if (!keys.given("max_ms")) buffer.max_ms = buffer.min_ms;
    if (!keys.given("min_ms")) buffer.min_ms = buffer.max_ms;
    if (buffer.min_ms > buffer.max_ms) keys.fail("max_ms", "'max_ms' must not be below 'min_ms'");
  });
}

void multicast_keys(Section& keys, MulticastSettings& multicast) {
  keys.value("interface", multicast.interface, "The network interface, by name.")
      .by_default("the system's choice");
  keys.value("ttl", multicast.ttl, "1 keeps the stream on the local network; each router takes 1.")
      .range(0, 255);
}

void network_keys(Section& keys, NetworkSettings& network) {
  keys.parsed("to", network.to, checked_address,
              "Where an encoder sends: each is HOST:PORT or [IPV6]:PORT, and may be a multicast "
              "group.");
  keys.parsed("listen", network.listen, checked_address,
              "Where a decoder listens: ADDR:PORT, or a multicast group. `0.0.0.0` is every IPv4 "
              "address, and `[::]` every address.");
  keys.section("relay", network.relay, relay_keys,
               "An rtpengine relay, to which an encoder publishes and a decoder subscribes.");
  keys.alternatives({"listen", "relay"});
  keys.section("multicast", network.multicast, multicast_keys, "For multicast groups.");
  keys.value("dscp", network.dscp,
             "How the packets are marked. 46 is expedited forwarding; 0 is no mark, for a network "
             "that drops marked packets.")
      .range(0, 63);
  keys.section("buffer", network.buffer, buffer_keys,
               "The decoder's jitter buffer. Its depth is how late a packet may be, compared with "
               "the quickest.");
}

void security_keys(Section& keys, SecuritySettings& security) {
  keys.value("key_file", security.key_file,
             "A key from `room-tool keygen`, the same at every site. It seals the stream.");
  keys.value("insecure", security.insecure, "Allow listening beyond loopback without a key.");
  keys.value("max_clock_skew_s", security.max_clock_skew_s,
             "A sealed stream whose time of day is further than this from the decoder's is taken "
             "for a replay. 0 turns the check off.")
      .range(0, 1e9);
}

}  // namespace

std::string checked_address(const std::string& text) {
  parse_host_port(text);
  return text;
}

void relay_keys(Section& keys, RelaySettings& relay) {
  keys.parsed("address", relay.address, checked_address, "HOST:PORT of its control port.");
  keys.value("stream", relay.stream, "The stream's name on the relay.");
  keys.check([&] {
    if (relay.address.empty() != relay.stream.empty()) {
      keys.fail("", "a relay needs both 'address' and 'stream'");
    }
  });
}

void declare_link_keys(Section& keys, Settings& settings) {
  keys.section("stream", settings.stream, stream_keys, "How the encoder codes the sound.");
  keys.section("network", settings.network, network_keys, "Where the stream goes.");
  keys.section("security", settings.security, security_keys, "Who may send and listen.");
}

}  // namespace roomwire
