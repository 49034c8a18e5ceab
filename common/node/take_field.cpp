#include "node/take_field.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "dsp/convolver.hpp"
#include "files/input_error.hpp"
#include "files/table.hpp"
#include "room/place_columns.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

fs::path beside(fs::path take, const std::string& ending) {
  return take.replace_extension(ending);
}

bool is_there(const fs::path& file) {
  std::error_code unreadable;
  return fs::exists(file, unreadable);
}

}  // namespace

TakeFieldWriter::TakeFieldWriter(fs::path take, Field field)
    : take_(std::move(take)), field_(std::move(field)) {}

/// Not before there is sound, so that a take that never starts leaves no files.
void TakeFieldWriter::begin() {
  if (std::exchange(begun_, true)) return;
  std::string places = "channel,x,y,z\n";
  for (std::size_t at = 0; at < field_.microphones.size(); ++at) {
    const Vec3 place = field_.microphones[at];
    places += fmt::format("{},{},{},{}\n", at + 1, place.x, place.y, place.z);
  }
  if (!field_.microphones.empty()) write_file(beside(take_, "microphones.csv"), places);
  if (field_.ambience_channels == 0) return;
  ambience_.emplace(beside(take_, "ambience.wav"), field_.ambience_channels, field_.sample_rate,
                    SoundWriter::Mode::kGrowing);
  ambience_->write(Signal(field_.ambience_channels, field_.lead_in));
}

void TakeFieldWriter::add_ambience(ConstView ambience) {
  begin();
  if (ambience_) ambience_->write(ambience);
}

void TakeFieldWriter::add_withheld(ConstView withheld) {
  if (!withheld_ && energy(withheld) == 0) {
    frames_rendered_ += withheld.frames();
    return;
  }
  if (!withheld_) {
    withheld_.emplace(beside(take_, "withheld.wav"), 1, field_.sample_rate,
                      SoundWriter::Mode::kGrowing);
    const Signal second(1, static_cast<std::size_t>(field_.sample_rate));
    for (; frames_rendered_ > second.frames(); frames_rendered_ -= second.frames())
      withheld_->write(second);
    withheld_->write(second.slice(0, frames_rendered_));
  }
  withheld_->write(withheld);
}

void TakeFieldWriter::add_responses(const FilterMatrix& responses, std::int64_t frame) {
  const std::size_t taps = field_.lead_in + longest(responses);
  Signal in_turn(responses.front().channels(), responses.size() * taps);
  for (std::size_t source = 0; source < responses.size(); ++source) {
    copy(responses[source],
         in_turn.slice(source * taps + field_.lead_in, responses[source].frames()));
  }
  const fs::path file = beside(take_, fmt::format("responses-{}.wav", ++responses_));
  write_sound(file, in_turn, field_.sample_rate);
  table_ += fmt::format("{:.7f},{}\n", static_cast<double>(frame) / field_.sample_rate, responses_);
  write_file(beside(take_, "responses.csv"), table_);
}

bool has_take_field(const fs::path& take) {
  return is_there(beside(take, "ambience.wav")) || is_there(beside(take, "responses.csv"));
}

TakeField read_take_field(const fs::path& take) {
  TakeField field;
  if (const fs::path file = beside(take, "ambience.wav"); is_there(file)) field.ambience = file;
  if (const fs::path file = beside(take, "withheld.wav"); is_there(file)) field.withheld = file;
  if (const fs::path file = beside(take, "microphones.csv"); is_there(file)) {
    const Table table = read_table(file, place_columns_and({{"channel"}}));
    for (const Table::Row& row : table.rows) field.microphones.push_back(place_in(table, row));
  }
  if (const fs::path file = beside(take, "responses.csv"); is_there(file)) {
    const Table table = read_table(file, {{{"t"}, Column::Kind::kSeconds}, {{"number"}}});
    for (const Table::Row& row : table.rows) {
      field.responses.push_back(
          {row.numbers[0], beside(take, fmt::format("responses-{:g}.wav", row.numbers[1]))});
    }
    std::ranges::sort(field.responses, {}, &TakeField::Responses::seconds);
  }
  return field;
}

FilterMatrix read_take_responses(const fs::path& file, std::size_t sources) {
  const Signal in_turn = read_sound(file).signal;
  if (sources == 0 || in_turn.frames() % sources != 0) {
    throw InputError(fmt::format(
        "{}: it does not hold {} responses of one length, one after the other; restore it, or "
        "give --ignore-tracks to use the bank",
        file.string(), sources));
  }
  const std::size_t taps = in_turn.frames() / sources;
  FilterMatrix responses;
  for (std::size_t source = 0; source < sources; ++source) {
    responses.push_back(resized(in_turn.slice(source * taps, taps), taps));
  }
  return responses;
}

}  // namespace roomwire
