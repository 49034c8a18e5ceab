#include "duplex-node/halves.hpp"

#include <numeric>

#include "field/playback/playback.hpp"
#include "files/input_error.hpp"
#include "net/invitation.hpp"

namespace roomwire {

Settings joined(Settings site, const std::filesystem::path& invitation, bool live) {
  NetworkSettings& network = site.network;
  if (!invitation.empty()) {
    network.to.push_back(invited_address(invitation));
    site.security.key_file = invitation;
  }
  if (!network.relay.address.empty() && site.far_rooms.empty()) {
    site.origins.fail("network.relay",
                      "this names the stream that is sent; name the one to play as well, as in "
                      "'far_rooms: [{name: oslo, relay: {address: ..., stream: oslo}}]'");
  }
  if (live && network.listen.empty() && network.to.empty() && network.relay.address.empty()) {
    throw InputError(
        "there is no other site to meet; wait for one with --listen, or call one with --join or "
        "--to");
  }
  return site;
}

Settings sending_half(Settings site) {
  site.stems = {};
  return site;
}

Settings playing_half(const Settings& site, std::size_t microphones) {
  Settings far = site;
  far.file.clear();
  far.microphones = {};
  far.bank = {};
  far.sources.clear();
  far.network.listen.clear();  // That is the shared port's.
  far.network.relay = {};
  if (std::filesystem::path& take = far.recording.file; !take.empty() && far.far_rooms.empty()) {
    take.replace_filename(take.stem().string() + "-far" + take.extension().string());
  }
  if (std::vector<std::size_t>& channels = far.audio.output.channels;
      channels.empty() && playback_channels(far.loudspeakers, 0) == 0) {
    channels.resize(microphones);
    std::iota(channels.begin(), channels.end(), 1);
  }
  return far;
}

}  // namespace roomwire
