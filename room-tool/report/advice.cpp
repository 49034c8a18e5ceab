#include "room-tool/report/advice.hpp"

#include <fmt/format.h>

#include <set>

namespace roomwire {
namespace {

using Advice = std::vector<Verdict::Advice>;

/// Audible errors of a performance: where it begins to sound clearly rough, and poor.
constexpr double kGoodErrorDb = 1;
constexpr double kPoorErrorDb = 1.6;
/// A share of an audible error that is worth advice.
constexpr double kWorthwhileShare = 0.8;
/// Filters that reach this before coding are not what limits a performance.
constexpr double kExactSnrDb = 30;
/// Further than a player sways.
constexpr double kOffBankMetres = 0.03;
constexpr double kWorthwhileDb = 3;
constexpr double kMostCrosstalkDb = -20;
constexpr double kMostNoiseGainDb = 6;
constexpr double kCleanMeasurementDb = 30;
constexpr double kSmallArrayMetres = 0.5;
constexpr double kVeryLiveDb = -6;
constexpr double kMostCores = 0.7;
constexpr double kEnsembleLatencyMs = 30;

double array_span(const std::vector<Vec3>& microphones) {
  double span = 0;
  for (const Vec3 a : microphones) {
    for (const Vec3 b : microphones) span = std::max(span, distance(a, b));
  }
  return span;
}

void advise_on_accuracy(const Survey& survey, Advice& advice) {
  const Accuracy& now = survey.accuracy;
  if (survey.settings.extraction.method == Method::kPseudoInverse) {
    advice.push_back(
        {"The pseudo-inverse needs a very long delay.", "Set extraction.method to causal."});
  }
  const double best = std::ranges::max(survey.sweep, {}, &Accuracy::field_snr_db).field_snr_db;
  const auto enough = std::ranges::find_if(survey.sweep, [&](const Accuracy& other) {
    return other.field_snr_db >= std::min(kExactSnrDb, best - 1);
  });
  if (enough->field_snr_db >= now.field_snr_db + kWorthwhileDb) {
    advice.push_back(
        {fmt::format("More look-ahead would raise the SNR before coding from {:.0f} to {:.0f} dB.",
                     now.field_snr_db, enough->field_snr_db),
         fmt::format("If the latency can bear it, set extraction.lookahead_ms to {:g}.",
                     enough->lookahead_ms)});
  }
  const Bank::Shape& bank = survey.bank();
  if (bank.channels < 4 * survey.sources().size()) {
    advice.push_back({fmt::format("There are few microphones for the sources: {} for {}.",
                                  bank.channels, survey.sources().size()),
                      "Add microphones, or carry fewer sources; aim at four or more for each."});
  }
  if (const double span = array_span(bank.microphones); span > 0 && span < kSmallArrayMetres) {
    advice.push_back(
        {fmt::format("The microphones are all within {:.0f} cm, and hear nearly the same.",
                     100 * span),
         "Spread them over a metre or more."});
  }
  if (std::ranges::min(survey.acoustics, {}, &Acoustics::direct_to_reverberant_db)
          .direct_to_reverberant_db < kVeryLiveDb) {
    advice.push_back({"The microphones hear far more reverberation than direct sound.",
                      "Bring the players closer, use directional microphones, or damp the room."});
  }
}

void advise_on_separation(const Survey& survey, Advice& advice) {
  double worst = kMostCrosstalkDb;
  std::string finding;
  const auto& sources = survey.sources();
  for (std::size_t played = 0; played < sources.size(); ++played) {
    for (std::size_t heard = 0; heard < sources.size(); ++heard) {
      const double level = survey.accuracy.crosstalk_db[played][heard];
      if (played == heard || level <= worst) continue;
      worst = level;
      finding = fmt::format("'{}' leaks into '{}' at {:.0f} dB.", sources[played].name,
                            sources[heard].name, level);
    }
  }
  if (!finding.empty()) {
    advice.push_back(
        {finding,
         "Seat them further apart as the microphones see them, or a mute will not be clean."});
  }
  if (survey.accuracy.noise_gain_db > kMostNoiseGainDb) {
    advice.push_back(
        {fmt::format("The microphones' own noise will come out {:.0f} dB louder.",
                     survey.accuracy.noise_gain_db),
         "Raise extraction.regularisation tenfold; that also helps when the room changes."});
  }
  if (survey.ideal_snr_db() < std::min(kExactSnrDb, survey.accuracy.field_snr_db - kWorthwhileDb)) {
    advice.push_back({fmt::format("Movement lowers the SNR before coding from {:.0f} to {:.0f} dB.",
                                  survey.accuracy.field_snr_db, survey.ideal_snr_db()),
                      "A drier room or closer microphones help most. Give a player who stays put a "
                      "position, not a sensor."});
  }
}

void advise_on_bank(const Survey& survey, Advice& advice) {
  std::set<std::size_t> weak;
  for (const Acoustics& acoustics : survey.acoustics) {
    weak.insert(acoustics.weak_microphones.begin(), acoustics.weak_microphones.end());
  }
  const bool measured = !survey.settings.bank.simulate;
  if (measured && !weak.empty()) {
    advice.push_back(
        {fmt::format("The bank has next to nothing from microphone {}.", fmt::join(weak, ", ")),
         "Check the cable and the phantom power, and measure again."});
  }
  const double clear_db =
      std::ranges::min(survey.acoustics, {}, &Acoustics::above_noise_db).above_noise_db;
  if (measured && clear_db < kCleanMeasurementDb) {
    advice.push_back(
        {fmt::format("The measurement stands only {:.0f} dB above its noise, which the far room "
                     "will hear as a tail.",
                     clear_db),
         "Measure with a longer sweep or more repeats, or set bank.cut_at_noise_floor."});
  }
}

void advise_on_places(const Survey& survey, Advice& advice) {
  for (const Source& source : survey.sources()) {
    const double metres = distance_from_bank(*survey.room.scene.bank, source);
    if (source.moves || metres <= kOffBankMetres) continue;
    advice.push_back(
        {fmt::format("'{}' is off the bank: {:.0f} cm from its nearest position.", source.name,
                     100 * metres),
         "Seat the player on that position, or add their place with 'room-tool learn' or "
         "'room-tool measure'."});
  }
  for (const std::string& warning : survey.room.warnings)
    advice.push_back({"A source is not where the bank is.", warning});
}

void advise_on_rate(const Survey& survey, Advice& advice) {
  const RateTrial& now = survey.performance;
  if (now.audible_error_db > kGoodErrorDb / 2 &&
      now.plain.audible_error_db < kWorthwhileShare * now.audible_error_db) {
    advice.push_back(
        {fmt::format("Plain Opus on every microphone would sound better at this bit rate, with an "
                     "audible error of {:.1f} dB.",
                     now.plain.audible_error_db),
         "Leave the ambience on and stream.bitrate_kbps unset, so that the bits can go where they "
         "help most."});
  }
  if (now.audible_error_db <= kGoodErrorDb || survey.rates.empty()) return;
  const double best =
      std::ranges::min(survey.rates, {}, &RateTrial::audible_error_db).audible_error_db;
  const auto enough = std::ranges::find_if(survey.rates, [&](const RateTrial& other) {
    return other.audible_error_db <= std::max(kWorthwhileShare * kGoodErrorDb, best);
  });
  if (enough->audible_error_db > kWorthwhileShare * now.audible_error_db) return;
  advice.push_back({fmt::format("More bits would lower the audible error from {:.1f} to {:.1f} dB.",
                                now.audible_error_db, enough->audible_error_db),
                    fmt::format("If the link can bear it, set stream.total_kbps to {:g}.",
                                enough->budget_kbps)});
}

double busiest_cores(const Survey& survey) {
  return std::max(survey.rehearsal.encoder.cores, survey.rehearsal.decoder.cores);
}

void advise_on_running(const Survey& survey, Advice& advice) {
  if (busiest_cores(survey) > kMostCores) {
    advice.push_back(
        {fmt::format("A node needs {:.1f} cores of this machine.", busiest_cores(survey)),
         "Raise audio.block, shorten the responses, or use a faster machine."});
  }
  if (survey.latency_ms() > kEnsembleLatencyMs) {
    advice.push_back(
        {fmt::format("{:.0f} ms before the network will do for talk, but not for playing in time.",
                     survey.latency_ms()),
         "Shorten the largest stage of the latency budget."});
  }
}

}  // namespace

Verdict verdict_on(const Survey& survey) {
  Verdict verdict;
  advise_on_places(survey, verdict.advice);
  advise_on_rate(survey, verdict.advice);
  if (survey.ideal_snr_db() < kExactSnrDb) advise_on_accuracy(survey, verdict.advice);
  advise_on_separation(survey, verdict.advice);
  advise_on_bank(survey, verdict.advice);
  advise_on_running(survey, verdict.advice);

  if (survey.performance.audible_error_db > kPoorErrorDb) {
    verdict.grade = Verdict::Grade::kPoor;
    verdict.answer = "Not well: the far room will get a rough likeness of this one.";
  } else if (survey.performance.audible_error_db > kGoodErrorDb) {
    verdict.grade = Verdict::Grade::kFair;
    verdict.answer = "Yes, though the far room's sound will differ somewhat from this one's.";
  } else if (!verdict.advice.empty()) {
    verdict.grade = Verdict::Grade::kFair;
    verdict.answer = "Yes, but see the advice below.";
  } else {
    verdict.answer = "Yes, this set-up should work well.";
  }
  return verdict;
}

}  // namespace roomwire
