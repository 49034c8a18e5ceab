#include "decoder-node/decoder.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <list>

#include "decoder-node/output_stage.hpp"

namespace roomwire {
namespace {

void require_addresses(const Settings& site) {
  for (std::size_t index = 0; index < site.far_rooms.size(); ++index) {
    const FarRoomSettings& far = site.far_rooms[index];
    if (!far.listen.empty() || !far.relay.address.empty()) continue;
    site.origins.fail(fmt::format("far_rooms.{}", index + 1),
                      "a far room needs 'listen' or 'relay'");
  }
}

class Decoder final : public Pipeline {
 public:
  Decoder(const PipelineContext& context, bool once)
      : once_(once), desk_(context.desk), latency_(context.latency) {
    if (!context.duplex) require_addresses(context.settings);
    for (RoomPlan& plan : plan_rooms(context.settings)) {
      rooms_.emplace_back(std::move(plan), context);
    }
    if (!prepare_audio(context)) {
      spdlog::info("the outputs will open when the first stream says how many it needs");
    }
  }

  void connect(const Settings& settings) override {
    const Pace asked{settings.audio.block, settings.sample_rate, true, 0, settings.audio.priority};
    for (FarRoom& room : rooms_) room.connect(output_ ? output_->pace() : asked);
    if (settings.loudspeakers.adm_osc) {
      positions_out_.emplace(*settings.loudspeakers.adm_osc, [this] {
        std::vector<AdmObject> objects;
        for (const FarRoom& room : rooms_) room.add_objects(objects);
        return objects;
      });
    }
    for (FarRoom& room : rooms_) {
      desk_.offer_switch(
          Button::kRecord, [&room](bool on) { room.record(on); },
          [&room] { return room.recording(); });
    }
  }

  bool prepare_audio(const PipelineContext& context) override {
    if (output_) return true;
    const auto feeds = OutputStage::count_feeds(context.settings, rooms_);
    if (feeds) output_.emplace(context, rooms_, *feeds);
    opened_ = output_.has_value();
    return opened_;
  }

  void process(ConstView /*input*/, View outputs, Driver::Time /*time*/) override {
    output_->process(outputs);
  }

  bool supervise() override {
    for (FarRoom& room : rooms_) room.supervise();
    const auto is_idle = [](const FarRoom& room) { return room.finished() || !room.has_begun(); };
    return once_ && std::ranges::any_of(rooms_, &FarRoom::finished) &&
           std::ranges::all_of(rooms_, is_idle);
  }

  void tell_far_sites(const SiteStatus& status) override {
    for (FarRoom& room : rooms_) room.tell(status);
  }

  std::size_t tail() const override {
    std::size_t longest = 0;
    for (const FarRoom& room : rooms_) longest = std::max(longest, room.ring_out());
    return longest + output_->longest_delay();
  }

  void reload(const Settings& settings) override {
    const std::vector<RoomPlan> plans = plan_rooms(settings);
    if (output_) output_->reload(settings);
    for (FarRoom& room : rooms_) {
      const auto plan = std::ranges::find(plans, room.name(), &RoomPlan::name);
      if (plan != plans.end()) room.reload(*plan);
    }
  }

  Snapshot snapshot() const override {
    Snapshot snapshot{.node = NodeKind::kDecoder};
    if (opened_) output_->describe(snapshot);
    for (const FarRoom& room : rooms_) {
      room.describe(snapshot);
      snapshot.streams.back().latency.push_back({"playback", 1000 * latency_.output});
    }
    return snapshot;
  }

 private:
  bool once_;
  Desk& desk_;
  const DeviceLatency& latency_;
  std::list<FarRoom> rooms_;
  std::optional<OutputStage> output_;
  /// Tells other threads that output_ is there.
  std::atomic<bool> opened_{false};
  std::optional<AdmSender> positions_out_;
};

}  // namespace

std::unique_ptr<Pipeline> make_decoder(const PipelineContext& context, bool once) {
  return std::make_unique<Decoder>(context, once);
}

}  // namespace roomwire
