#include <fmt/core.h>

#include <memory>

#include "config/command_line.hpp"
#include "files/atomic_file.hpp"
#include "files/cache.hpp"
#include "files/input_error.hpp"
#include "files/text.hpp"
#include "room-tool/bank_argument.hpp"
#include "room-tool/progress.hpp"
#include "room/sofa_bank.hpp"
#include "room/wav_bank.hpp"

namespace roomwire {
namespace {

namespace fs = std::filesystem;

struct ConvertArguments {
  fs::path input;
  fs::path output;
  std::optional<std::size_t> sample_rate;
  bool remove_dc = false;
  bool cut_at_noise_floor = false;
};

BankSpec input_spec(const ConvertArguments& arguments) {
  BankSpec spec = stored_bank_spec(arguments.input);
  if (const auto rate = arguments.sample_rate) {
    if (*rate < 8000 || *rate > 192000)
      throw InputError("--sample-rate must be from 8000 to 192000");
    spec.sample_rate = static_cast<double>(*rate);
  }
  spec.remove_dc = arguments.remove_dc;
  spec.cut_at_noise_floor = arguments.cut_at_noise_floor;
  return spec;
}

fs::path new_table(const fs::path& output) {
  fs::path table = wav_bank_table(output);
  if (lower_case(table.extension().string()) != ".csv") {
    throw InputError(output.string() +
                     ": is no kind of bank; name a .sofa file, a folder, or a .csv table");
  }
  if (fs::exists(table))
    throw InputError(table.string() +
                     ": is a bank already; choose another folder, or remove it first");
  return table;
}

void convert(const ConvertArguments& arguments) {
  const BankSpec from = input_spec(arguments);
  const BankSpec to = bank_spec_of(arguments.output);
  refuse_overwrite(arguments.output, {arguments.input, from.sofa});
  const auto bank = open_bank(from);
  const Progress progress = console_progress();
  // This reads every response, so a fault shows before anything is written.
  const std::uint64_t before = bank->fingerprint(progress);
  const Credits credits = read_credits(from);
  if (to.sofa.empty()) {
    const fs::path table = new_table(to.wav);
    write_wav_bank(*bank, table, progress);
    write_credits(credits, table);
  } else {
    write_sofa_bank(*bank, to.sofa, credits, progress);
  }
  const std::uint64_t after = open_bank(to)->fingerprint(progress);
  const Bank::Shape& shape = bank->shape();
  fmt::print("Wrote {}: {} positions, {} channels, {} taps at {} Hz{}\n", arguments.output.string(),
             shape.positions.size(), shape.channels, shape.taps, shape.sample_rate,
             shape.treatment.empty() ? "" : " (" + shape.treatment + ")");
  fmt::print("Fingerprint {}, {}\n", hash_text(after),
             after == before
                 ? "unchanged"
                 : "no longer " + hash_text(before) + ": use the new bank at both sites");
}

}  // namespace

void add_convert_verb(Command tool) {
  const auto arguments = std::make_shared<ConvertArguments>();
  tool.verb("convert", "Write a bank as one SOFA file or as a folder of WAV files")
      .required("BANK", arguments->input, kBankHelp)
      .required("OUTPUT", arguments->output, "A .sofa file, or a folder")
      .option("--sample-rate", arguments->sample_rate, "Resample to this many hertz")
      .flag("--remove-dc", arguments->remove_dc, "Subtract the offset that each response ends on")
      .flag("--cut-at-noise-floor", arguments->cut_at_noise_floor,
            "End the responses where they sink into noise")
      .run([arguments] { convert(*arguments); });
}

}  // namespace roomwire
