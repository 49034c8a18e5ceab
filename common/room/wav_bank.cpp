#include "room/wav_bank.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "files/input_error.hpp"
#include "files/recording.hpp"
#include "files/resources.hpp"
#include "files/sound_file.hpp"
#include "files/text.hpp"
#include "room/place_columns.hpp"
#include "room/stored_bank.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kHeadings = "file,x,y,z\n";

/// Finds files as Windows or macOS would: with backslashes, and in any case or form of letters if
/// only one file fits.
class FileFinder {
 public:
  explicit FileFinder(fs::path folder) : folder_(std::move(folder)) {}

  std::optional<fs::path> find(const std::string& name) {
    std::error_code error;
    if (fs::exists(folder_ / name, error)) return folder_ / name;
    fs::path found = folder_;
    for (const fs::path& part : fs::path(replaced(name, "\\", "/"))) {
      const Listing& listing = listing_of(found);
      const std::string key = folded(part.string());
      found /= listing.count(key) == 1 ? listing.find(key)->second : part;
    }
    return fs::exists(found, error) ? std::optional(found) : std::nullopt;
  }

 private:
  /// A folder's names, by their folded form.
  using Listing = std::multimap<std::string, fs::path>;

  const Listing& listing_of(const fs::path& folder) {
    const auto [listing, is_new] = listings_.try_emplace(folder);
    if (!is_new) return listing->second;
    std::error_code unreadable;
    for (const auto& entry : fs::directory_iterator(folder / ".", unreadable))
      listing->second.emplace(folded(entry.path().filename()), entry.path().filename());
    return listing->second;
  }

  fs::path folder_;
  std::map<fs::path, Listing> listings_;
};

Table read_listing(const fs::path& table) {
  const Column file{{"file", "filename", "file name", "file_name"}, Column::Kind::kText};
  return read_table(table, place_columns_and(file), kMostBankPositions);
}

std::vector<WavBankRow> rows_of(const Table& listed) {
  FileFinder finder(fs::path(listed.name).parent_path());
  std::vector<WavBankRow> rows;
  std::vector<Vec3> positions;
  for (const Table::Row& row : listed.rows) {
    const auto file = finder.find(row.texts[0]);
    if (!file) {
      throw InputError(fmt::format(
          "{}: there is no file {}; check the name, which starts from the table's folder{}",
          listed.place(row), in_quotes(row.texts[0]),
          listed.guessed_encoding ? ". The table is in an old code page: save it as UTF-8" : ""));
    }
    rows.push_back({*file, positions.emplace_back(place_in(listed, row))});
  }
  if (const auto repeat = find_repeat(positions)) {
    throw InputError(fmt::format("{}: {} is also the position on line {}; correct or remove one",
                                 listed.place(listed.rows[repeat->second]),
                                 place_text(positions[repeat->first]),
                                 listed.rows[repeat->first].line));
  }
  return rows;
}

std::vector<Vec3> read_microphones(const fs::path& folder, std::size_t channels) {
  FileFinder finder(folder);
  auto file = finder.find("microphones.csv");
  if (!file) file = finder.find("mics.csv");
  if (!file) return {};
  Table table = read_table(*file, place_columns_and({{"channel"}, Column::Kind::kNumber, true}),
                           kMostBankChannels);
  log_doubt(table);
  if (table.rows.size() != channels) {
    throw InputError(
        fmt::format("{}: has {} rows, but the responses have {} channels; give one row for each",
                    table.name, table.rows.size(), channels));
  }
  std::ranges::sort(table.rows, {},
                    [](const Table::Row& row) { return std::pair(row.numbers[0], row.line); });
  std::vector<Vec3> microphones;
  const bool numbered = table.rows.back().numbers[0] != 0;
  std::optional<double> last;
  for (const Table::Row& row : table.rows) {
    if (numbered && std::exchange(last, row.numbers[0]) == row.numbers[0]) {
      throw InputError(fmt::format("{}: channel {} is listed twice; correct its number",
                                   table.place(row), *last));
    }
    microphones.push_back(place_in(table, row));
  }
  return microphones;
}

void require_same_format(const fs::path& file, std::size_t channels, double rate,
                         std::string_view other, std::size_t other_channels, double other_rate) {
  if (channels == other_channels && rate == other_rate) return;
  throw InputError(fmt::format(
      "{}: has {} channels at {} Hz, but {} has {} at {} Hz; all responses of a bank must agree",
      file.string(), channels, rate, other, other_channels, other_rate));
}

class WavBank : public StoredBank {
 public:
  explicit WavBank(const fs::path& table) {
    const Table listed = read_listing(table);
    log_doubt(listed);
    rows_ = rows_of(listed);
    const SoundReader first(rows_.front().file);
    Shape found{table.string(), first.sample_rate(), first.channels()};
    for (const WavBankRow& row : rows_) {
      found.taps = std::max(found.taps, open(row, found).frames());
      found.positions.push_back(row.position);
    }
    found.microphones = read_microphones(table.parent_path(), found.channels);
    set_shape(std::move(found));
  }

  Signal response(std::size_t position) const override {
    const WavBankRow& row = rows_.at(position);
    Signal result(shape().channels, shape().taps);
    open(row, shape()).read(result);
    require_sound(result, position,
                  fmt::format("measure {} again, or remove its row", row.file.string()));
    return result;
  }

 private:
  SoundReader open(const WavBankRow& row, const Shape& format) const {
    SoundReader reader(row.file);
    require_same_format(row.file, reader.channels(), reader.sample_rate(),
                        rows_.front().file.string(), format.channels, format.sample_rate);
    return reader;
  }

  bool identify(Hasher& origin) const override {
    for (const WavBankRow& row : rows_) {
      for (const fs::path& file : files_of_recording(row.file)) hash_file_status(origin, file);
    }
    return true;
  }

  std::vector<WavBankRow> rows_;
};

/// With every digit, so that it reads back the same.
std::string row_text(std::string_view first, Vec3 place) {
  return fmt::format("{},{},{},{}\n", table_cell(first), place.x, place.y, place.z);
}

/// The next numbered name that no file has.
fs::path unused_file(const fs::path& table, std::size_t& number) {
  for (;;) {
    fs::path file = table.parent_path() / fmt::format("response-{:04}.wav", ++number);
    if (std::error_code unreadable; !fs::exists(file, unreadable)) return file;
  }
}

}  // namespace

std::vector<WavBankRow> read_wav_bank_rows(const fs::path& table) {
  return rows_of(read_listing(table));
}

std::shared_ptr<const Bank> open_wav_bank(const fs::path& table) {
  return std::make_shared<WavBank>(table);
}

void write_wav_bank(const Bank& bank, const fs::path& table, const Progress& progress) {
  const Bank::Shape& shape = bank.shape();
  if (const auto repeat = find_repeat(shape.positions)) {
    throw InputError(
        fmt::format("{}: has two responses at {}, which a WAV folder cannot hold; keep it as SOFA",
                    shape.name, place_text(shape.positions[repeat->first])));
  }
  const auto count = static_cast<double>(shape.positions.size());
  require_disk(table, count * sample_bytes(shape.channels, shape.taps));
  std::string text(kHeadings);
  std::size_t number = 0;
  for (std::size_t position = 0; position < shape.positions.size(); ++position) {
    const fs::path file = unused_file(table, number);
    write_sound(file, bank.response(position), shape.sample_rate);
    text += row_text(file.filename().string(), shape.positions[position]);
    if (progress) progress("Writing the bank", static_cast<double>(position + 1) / count);
  }
  if (!shape.microphones.empty()) {
    std::string microphones = "channel,x,y,z\n";
    for (std::size_t channel = 0; channel < shape.channels; ++channel) {
      microphones += row_text(std::to_string(channel + 1), shape.microphones[channel]);
    }
    write_file(table.parent_path() / "microphones.csv", microphones);
  }
  write_file(table, text);
}

void require_wav_bank_accepts(const fs::path& table, std::size_t channels, double sample_rate) {
  if (!fs::exists(table)) return;
  const Bank::Shape shape = WavBank(table).shape();
  require_same_format(table, shape.channels, shape.sample_rate, "the measurement", channels,
                      sample_rate);
}

fs::path add_to_wav_bank(const fs::path& table, Vec3 position, ConstView response,
                         double sample_rate) {
  if (const double power = energy(response); power == 0 || !std::isfinite(power)) {
    throw InputError(fmt::format("{}: the response at {} is silent or not finite; record it again",
                                 table.string(), place_text(position)));
  }
  const FolderLock lock(table.parent_path());
  require_wav_bank_accepts(table, response.channels(), sample_rate);
  std::vector<WavBankRow> rows;
  if (fs::exists(table)) rows = read_wav_bank_rows(table);
  std::size_t number = rows.size();
  fs::path file = unused_file(table, number);
  write_sound(file, response, sample_rate);
  std::erase_if(rows, [&](const WavBankRow& row) {
    return in_micrometres(row.position) == in_micrometres(position);
  });
  rows.push_back({file, position});
  std::string text(kHeadings);
  for (const WavBankRow& row : rows) {
    text += row_text(row.file.lexically_proximate(table.parent_path()).string(), row.position);
  }
  // Rewriting a table that someone laid out by hand drops their titles and notes.
  if (fs::exists(table)) {
    const std::string before = read_bytes(table, kMostTableBytes);
    if (!before.starts_with(kHeadings) || before.find('#') != std::string::npos) {
      write_file(fs::path(table) += fmt::format(".before-{:04}", number), before);
    }
  }
  write_file(table, text);
  return file;
}

}  // namespace roomwire
