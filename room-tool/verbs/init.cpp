#include <fmt/core.h>

#include <cmath>
#include <memory>

#include "config/command_line.hpp"
#include "config/keys/areas.hpp"
#include "config/reference.hpp"
#include "files/atomic_file.hpp"
#include "files/endings.hpp"
#include "files/text.hpp"
#include "room/open_bank.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

constexpr const char* kSchemaFile = "room.schema.json";

constexpr const char* kRoomFile = R"(# yaml-language-server: $schema={schema}
#
# A Roomwire room. The far site needs it, and its bank, only if a source moves.
# Metres, seconds and degrees; x forward, y left, z up. Paths start from this file.
# 'room-tool report' tells how well it will work; 'room-tool schema --markdown' lists every key.

sample_rate: 48000

{bank}
# The players. There can be at most as many as microphones, and far fewer works best.
sources:
{sources}  # One who moves needs a bank that covers the path, and a tracker:
  # - {{name: dancer, sensor: {{format: adm-osc, id: 1}}}}

extraction:
  lookahead_ms: {lookahead}        # More is more exact, and adds as much latency.

# stream:
#   total_kbps: 768      # All that is sent to one decoder: sources, ambience, responses and FEC.

# What differs between the sites can go here, or in a second file that is given with --site.
# audio:
#   input: {{device: MADI}}          # 'encoder-node --list-devices' shows the names.
#   output: {{device: MADI}}
# network:
#   to: far-site.example.org:9000  # For the encoder.
#   listen: 0.0.0.0:9000           # For the decoder.
# security:
#   key_file: roomwire.key         # From 'room-tool keygen'; the same at both sites.
# loudspeakers:
#   layout: headphones             # Without this, one loudspeaker for each microphone.
)";

constexpr const char* kSimulatedBank = R"(microphones:
  circle: {{count: {}, radius: 1.5, center: [6, 5, 1.5], pattern: cardioid}}

# The impulse responses from each place of a source to every microphone. This room is simulated, so
# it works at once. For a real one, 'room-tool learn' makes a bank to put in its place:
#   wav: bank/positions.csv
bank:
  simulate:
    size: [12, 10, 5]
    reflection: 0.6
    max_order: 6
)";

constexpr const char* kStoredBank =
    R"(# The impulse responses from each place of a source to every microphone.
bank:
  {}: '{}'
  # remove_dc: true
  # cut_at_noise_floor: true
)";

struct InitArguments {
  fs::path file = "room.yaml";
  fs::path bank;
  std::optional<std::size_t> microphones;
  std::optional<std::size_t> sources;
};

struct Draft {
  std::string bank;
  std::size_t microphones = 0;
  /// Where sources may stand.
  std::vector<Vec3> places;
};

Draft simulated_draft(const InitArguments& request) {
  constexpr std::size_t kMostMicrophones = 256;
  constexpr int kPlaces = 16;
  const std::size_t microphones = request.microphones.value_or(24);
  if (microphones < 1 || microphones > kMostMicrophones) {
    throw InputError(fmt::format("--microphones must be from 1 to {}", kMostMicrophones));
  }
  Draft draft{fmt::format(kSimulatedBank, microphones), microphones};
  for (int i = 0; i < kPlaces; ++i) {
    const int lap = i / 8;
    const Vec3 place = Vec3{6, 5, 1.5} + 3.5 * direction(20 + 45 * i + 22 * lap);
    draft.places.push_back({std::round(10 * place.x) / 10, std::round(10 * place.y) / 10, place.z});
  }
  return draft;
}

Draft stored_draft(const InitArguments& request) {
  if (request.microphones) throw InputError("the bank has its own microphones; drop --microphones");
  const BankSpec spec = bank_spec_of(request.bank);
  const Bank::Shape shape = open_bank(spec)->shape();
  const fs::path stored = spec.sofa.empty() ? wav_bank_table(spec.wav) : spec.sofa;
  const fs::path path = stored.is_absolute()
                            ? stored
                            : fs::proximate(stored, fs::absolute(request.file).parent_path());
  return {fmt::format(kStoredBank, spec.sofa.empty() ? "wav" : "sofa",
                      replaced(path.string(), "'", "''")),
          shape.channels, shape.positions};
}

std::string room_file(const InitArguments& request) {
  const Draft draft = request.bank.empty() ? simulated_draft(request) : stored_draft(request);
  const std::size_t most = std::min(draft.microphones, draft.places.size());
  const std::size_t count = request.sources.value_or(draft.microphones > 2 && most > 1 ? 2 : 1);
  if (count < 1 || count > most) {
    throw InputError(fmt::format("--sources must be from 1 to {} in this room", most));
  }
  std::string sources;
  for (std::size_t i = 0; i < count; ++i) {
    const Vec3 at = draft.places[i];
    sources += fmt::format("  - {{name: player {}, position: [{:.6g}, {:.6g}, {:.6g}]}}\n", i + 1,
                           at.x, at.y, at.z);
  }
  const Settings defaults;
  return fmt::format(kRoomFile, fmt::arg("schema", kSchemaFile), fmt::arg("bank", draft.bank),
                     fmt::arg("sources", sources),
                     fmt::arg("lookahead", defaults.extraction.lookahead_ms));
}

void init(const InitArguments& request) {
  const std::string text = room_file(request);
  if (request.file == "-") return fmt::print("{}", text);
  if (fs::exists(fs::symlink_status(request.file))) {
    throw InputError(request.file.string() + " exists already; give another name, or remove it");
  }
  require_ending(request.file, "YAML", {".yaml", ".yml"});
  write_file(request.file, text);
  const fs::path schema = request.file.parent_path() / kSchemaFile;
  if (!fs::exists(schema)) write_file(schema, json_schema(all_keys()));
  fmt::print("Wrote {0}; {1} gives editors completion.\nNext: room-tool report {0}\n",
             request.file.string(), schema.string());
}

}  // namespace

void add_init_verb(Command tool) {
  const auto request = std::make_shared<InitArguments>();
  tool.verb("init", "Write a commented room file to start from")
      .option("ROOM.yaml", request->file, "The new file (room.yaml), or - for standard output")
      .option("--bank", request->bank, "A SOFA file or positions.csv, in place of a simulated room")
      .option("--microphones", request->microphones, "How many the simulated room has (24)")
      .option("--sources", request->sources, "How many sources to list (2)")
      .run([request] { init(*request); });
}

}  // namespace roomwire
