#include "decoder-node/room_renderers.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>

#include "config/scene_loader.hpp"
#include "field/playback/playback.hpp"
#include "files/input_error.hpp"
#include "node/input_layout.hpp"
#include "node/stream_player.hpp"
#include "room/microphones.hpp"

namespace roomwire {
namespace {

bool needs_no_bank(const StreamDescription& stream) {
  return stream.microphones > 0 && std::ranges::none_of(stream.sources, &Source::moves) &&
         (stream.response_taps > 0 || stream.sources.empty());
}

}  // namespace

RoomRenderers::RoomRenderers(Settings settings)
    : settings_(std::move(settings)),
      places_(positions_of(settings_.microphones.placed())),
      microphones_(places_.empty() ? settings_.microphones.count : places_.size()),
      cleaning_(bank_cleaning(settings_.bank)) {
  const BankSettings& bank = settings_.bank;
  const bool named = !bank.wav.empty() || !bank.sofa.empty() || bank.simulate;
  if (!named || !has_extracted_source(settings_)) return;
  scene_ = load_scene(settings_, TrackFiles::kIgnore).scene;
  places_ = scene_.bank->shape().microphones;
  microphones_ = scene_.bank->shape().channels;
}

std::optional<StreamDescription> RoomRenderers::expected(const Progress& progress) {
  if (!scene_.bank) return std::nullopt;
  fingerprint_ = scene_.bank->fingerprint(progress);
  return StreamDescription{.bank_fingerprint = fingerprint_,
                           .sample_rate = settings_.sample_rate,
                           .sources = scene_.sources,
                           .motion = scene_.motion,
                           .gains = std::vector<float>(scene_.sources.size(), 1)};
}

void RoomRenderers::require_playable(const StreamDescription& stream) const {
  if (scene_.bank || needs_no_bank(stream)) return;
  throw InputError(fmt::format(
      "{}, so this site needs the encoder's bank; give it a room file that names that bank",
      std::ranges::any_of(stream.sources, &Source::moves) ? "its sources move"
                                                          : "its encoder sends no responses"));
}

std::shared_ptr<const Bank> RoomRenderers::bank_for(const StreamDescription& stream) {
  const bool same = scene_.bank && stream.bank_fingerprint == fingerprint_;
  // The ambience fits only responses that were resampled as it is.
  if (needs_no_bank(stream) && (!same || stream.converted_from)) {
    if (scene_.bank && !same && !stream.sources.empty()) {
      spdlog::info("the stream was made with another bank, so its own responses are used");
    }
    return nullptr;
  }
  require_playable(stream);
  if (!same) {
    throw InputError(
        fmt::format("it was made with another bank (fingerprint {:016x}, where {} has {:016x}); "
                    "give both sites the same bank",
                    stream.bank_fingerprint, scene_.bank->shape().name, fingerprint_));
  }
  if (stream.bank_cleaning.value_or(cleaning_) != cleaning_) {
    spdlog::info("the encoder cleans the bank otherwise than this room file; doing as it does");
    cleaning_ = *stream.bank_cleaning;
    scene_.bank = open_bank_cleaned_as(settings_, cleaning_);
  }
  return scene_.bank;
}

FilterMatrix RoomRenderers::playback_for(const StreamDescription& stream, const Bank* bank) const {
  const PlaybackSettings& loudspeakers = settings_.loudspeakers;
  Bank::Shape room = bank != nullptr ? bank->shape()
                                     : Bank::Shape{.name = "the stream",
                                                   .sample_rate = stream.sample_rate,
                                                   .channels = stream.microphones};
  if (room.microphones.empty()) room.microphones = stream.microphone_places;
  if (room.microphones.empty() && places_.size() == room.channels) room.microphones = places_;
  if (room.microphones.empty() && bank == nullptr &&
      !loudspeakers.is(PlaybackSettings::Layout::kMirror)) {
    spdlog::warn(
        "the far room does not say where its microphones are, so they are taken for a circle in "
        "the order of their channels; give it a 'microphones' section for true directions");
    room.microphones = positions_of(microphone_circle({}, 1, room.channels, 0, Pattern::kOmni));
  }
  return playback_matrix(loudspeakers, room, settings_.speed_of_sound);
}

std::unique_ptr<Renderer> RoomRenderers::build(const StreamDescription& stream, std::size_t feeds,
                                               const Pace& pace, const Renderer* last,
                                               const Progress& progress) {
  const std::uint32_t cleaning = cleaning_;
  const std::shared_ptr<const Bank> bank = bank_for(stream);
  const std::size_t microphones = bank ? bank->shape().channels : stream.microphones;
  if (microphones == 0 || (stream.microphones > 0 && stream.microphones != microphones)) {
    throw InputError("it gives a wrong number of microphones");
  }
  if (playback_channels(settings_.loudspeakers, microphones) != feeds) {
    throw InputError(fmt::format(
        "it has {} microphones, which this site's {} loudspeakers cannot mirror; describe yours "
        "under 'loudspeakers'",
        microphones, feeds));
  }
  return stream_renderer(stream, bank,
                         {.pace = pace,
                          .playback = playback_for(stream, bank.get()),
                          .progress = progress,
                          .sibling = cleaning == cleaning_ ? last : nullptr});
}

}  // namespace roomwire
