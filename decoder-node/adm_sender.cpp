#include "decoder-node/adm_sender.hpp"

#include <spdlog/spdlog.h>

#include "net/checks.hpp"
#include "net/osc.hpp"

namespace roomwire {
namespace {

constexpr double kRefreshS = 1;

/// ADM's x points right and its y ahead. A place beyond its cube keeps its direction.
std::vector<OscArgument> coordinates_of(Vec3 place, double scale) {
  const double unit = std::max({scale, std::abs(place.x), std::abs(place.y), std::abs(place.z)});
  return {static_cast<float>(-place.y / unit), static_cast<float>(place.x / unit),
          static_cast<float>(place.z / unit)};
}

bool is_same_source(const std::optional<AdmObject>& sent, const AdmObject& object) {
  return sent && sent->room == object.room && sent->name == object.name;
}

}  // namespace

AdmObject adm_object(const std::string& name, Vec3 position, const PlaybackSettings& loudspeakers,
                     const Bank::Shape& bank) {
  const bool placed =
      std::ranges::adjacent_find(bank.microphones, std::not_equal_to()) != bank.microphones.end();
  const Seat seat =
      placed ? listening_seat(loudspeakers, bank)
             : Seat{loudspeakers.listener.value_or(Vec3{}), loudspeakers.facing.value_or(0)};
  return {name, seat.turned(position - seat.place)};
}

AdmSender::AdmSender(const PlaybackSettings::AdmOutput& settings, Objects objects)
    : settings_(settings),
      objects_(std::move(objects)),
      renderer_(awaited_name(settings.to)),
      socket_(network_, {}, {}) {
  spdlog::info("sending the sources' positions to {} as ADM-OSC", settings.to);
  thread_.start(std::chrono::nanoseconds(std::lround(1e9 / settings.rate_hz)), [this] { tick(); });
}

void AdmSender::tick() {
  const double now = SystemClock().now();
  renderer_.refresh(now);
  const bool refresh = now >= next_refresh_;
  if (refresh) next_refresh_ = now + kRefreshS;
  const std::vector<AdmObject> objects = objects_();
  for (std::optional<AdmObject>& sent : sent_) {
    const auto is_it = [&](const AdmObject& object) { return is_same_source(sent, object); };
    if (std::ranges::none_of(objects, is_it)) sent.reset();
  }
  for (const AdmObject& object : objects) {
    auto sent = std::ranges::find_if(sent_, [&](auto& old) { return is_same_source(old, object); });
    if (sent == sent_.end()) sent = std::ranges::find_if(sent_, [](auto& old) { return !old; });
    if (sent == sent_.end()) sent = sent_.emplace(sent);
    const bool is_new = refresh || !*sent;
    const std::string address =
        fmt::format("/adm/obj/{}/", settings_.first_id + (sent - sent_.begin()));
    if (is_new) send(encode_osc(address + "name", {object.name}));
    if (is_new || (*sent)->place != object.place)
      send(encode_osc(address + "xyz", coordinates_of(object.place, settings_.scale)));
    *sent = object;
  }
}

void AdmSender::send(const std::string& datagram) {
  // To every address of its name, since a renderer does not say which it hears on.
  std::error_code error;
  bool sent = renderer_.all().empty();
  for (const Address& renderer : renderer_.all()) {
    error = socket_.send(datagram, renderer);
    sent = sent || !error;
  }
  if (sent || std::exchange(warned_, true)) return;
  spdlog::warn("positions cannot be sent to {} ({}); trying on", settings_.to, error.message());
}

}  // namespace roomwire
