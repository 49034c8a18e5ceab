#include "decoder-node/decoder.hpp"

#include <fmt/core.h>

#include <list>

#include "decoder-node/far_room.hpp"
#include "dsp/limiter.hpp"
#include "field/playback/playback.hpp"
#include "field/playback/trims.hpp"
#include "files/input_error.hpp"
#include "node/source_meters.hpp"

namespace roomwire {
namespace {

class Decoder final : public Pipeline {
 public:
  Decoder(const PipelineContext& context, bool once)
      : once_(once),
        rooms_(open_rooms(context)),
        channels_(count_feeds(context.settings.loudspeakers)),
        places_(rooms_.front().loudspeaker_places()),
        trims_(context.settings.loudspeakers, channels_, context.settings.sample_rate),
        audio_(context.open_audio({.outputs = {channels_}})),
        limiter_(audio_.pace.sample_rate),
        meters_(channels_, audio_.pace.sample_rate) {
    for (FarRoom& room : rooms_) room.prepare(audio_.pace, context.progress);
  }

  void connect(const Settings& /*settings*/) override {
    for (FarRoom& room : rooms_) room.connect();
  }

  void process(ConstView /*input*/, View feeds, Driver::Time /*time*/) override {
    silence(feeds);
    for (FarRoom& room : rooms_) room.add_to(feeds);
    trims_.process(feeds);
    limiter_gain_ = limiter_.process(feeds);
    meters_.add(feeds);
  }

  bool supervise() override {
    for (FarRoom& room : rooms_) room.supervise();
    const auto is_idle = [](const FarRoom& room) { return room.finished() || !room.has_begun(); };
    return once_ && std::ranges::any_of(rooms_, &FarRoom::finished) &&
           std::ranges::all_of(rooms_, is_idle);
  }

  std::size_t tail() const override {
    std::size_t longest = 0;
    for (const FarRoom& room : rooms_) longest = std::max(longest, room.ring_out());
    return longest + trims_.longest_delay();
  }

  void reload(const Settings& settings) override {
    const std::vector<RoomPlan> plans = plan_rooms(settings);
    trims_.set_gains(settings.loudspeakers);
    for (FarRoom& room : rooms_) {
      const auto plan = std::ranges::find(plans, room.name(), &RoomPlan::name);
      if (plan != plans.end()) room.set_gains(*plan);
    }
  }

  Snapshot snapshot() const override {
    Snapshot snapshot{.node = NodeKind::kDecoder,
                      .channels = channel_stats(meters_, channels_, places_),
                      .limiter_db = std::abs(2 * decibels(limiter_gain_))};
    for (const FarRoom& room : rooms_) {
      room.describe(snapshot);
      snapshot.streams.back().latency.push_back({"playback", 1000 * audio_.output_latency});
    }
    return snapshot;
  }

 private:
  static std::list<FarRoom> open_rooms(const PipelineContext& context) {
    std::list<FarRoom> rooms;
    for (RoomPlan& plan : plan_rooms(context.settings))
      rooms.emplace_back(std::move(plan), context.live);
    return rooms;
  }

  std::size_t count_feeds(const PlaybackSettings& loudspeakers) const {
    const FarRoom& first = rooms_.front();
    const std::size_t feeds = playback_channels(loudspeakers, first.microphones());
    for (const FarRoom& room : rooms_) {
      if (playback_channels(loudspeakers, room.microphones()) == feeds) continue;
      throw InputError(fmt::format(
          "room '{}' has {} microphones and '{}' has {}, so one set of loudspeakers cannot mirror "
          "both; describe yours under 'loudspeakers'",
          first.name(), first.microphones(), room.name(), room.microphones()));
    }
    return feeds;
  }

  bool once_;
  std::list<FarRoom> rooms_;
  std::size_t channels_;
  std::vector<std::optional<Vec3>> places_;
  Trims trims_;
  Driver::Info audio_;
  Limiter limiter_;
  std::atomic<float> limiter_gain_{1};
  LevelMeters meters_;
};

}  // namespace

std::unique_ptr<Pipeline> make_decoder(const PipelineContext& context, bool once) {
  return std::make_unique<Decoder>(context, once);
}

}  // namespace roomwire
