#include <nlohmann/json.hpp>

#include "room-tool/report/page.hpp"

namespace roomwire {

std::string report_json(const Survey& survey, const Verdict& verdict) {
  using Json = nlohmann::ordered_json;
  const Rehearsal& rehearsal = survey.rehearsal;
  Json json{{"format", 1},
            {"grade", verdict.grade_name()},
            {"answer", verdict.answer},
            {"advice", Json::array()},
            {"field_snr_db", survey.field_snr_db()},
            {"noise_gain_db", survey.accuracy.noise_gain_db},
            {"latency_ms", survey.latency_ms()},
            {"bitrate_kbps", survey.performance.kbps},
            {"ideal_snr_db", survey.ideal_snr_db()},
            {"plain_opus_db", survey.performance.plain.field_snr_db},
            {"audible_error_db", survey.performance.audible_error_db},
            {"plain_opus_audible_error_db", survey.performance.plain.audible_error_db},
            {"conditions",
             {{"sway_cm", survey.conditions.sway_cm},
              {"warming", survey.conditions.warming},
              {"seconds", survey.conditions.seconds}}},
            {"rates", Json::array()},
            {"encoder", {{"cores", rehearsal.encoder.cores}, {"bytes", rehearsal.encoder.bytes}}},
            {"decoder", {{"cores", rehearsal.decoder.cores}, {"bytes", rehearsal.decoder.bytes}}}};
  for (const auto& [finding, remedy] : verdict.advice) {
    json["advice"].push_back({{"finding", finding}, {"remedy", remedy}});
  }
  for (std::size_t i = 0; i < survey.sources().size(); ++i) {
    json["sources"].push_back(
        {{"name", survey.sources()[i].name},
         {"from_bank_m", distance_from_bank(*survey.room.scene.bank, survey.sources()[i])},
         {"rt60_s", survey.acoustics[i].rt60_s.value_or(NAN)},
         {"direct_to_reverberant_db", survey.acoustics[i].direct_to_reverberant_db},
         {"crosstalk_db", survey.accuracy.crosstalk_db[i]}});
  }
  for (const RateTrial& trial : survey.rates) {
    json["rates"].push_back({{"total_kbps", trial.budget_kbps},
                             {"bitrate_kbps", trial.kbps},
                             {"field_snr_db", trial.field_snr_db},
                             {"plain_opus_db", trial.plain.field_snr_db},
                             {"audible_error_db", trial.audible_error_db},
                             {"plain_opus_audible_error_db", trial.plain.audible_error_db}});
  }
  for (const Accuracy& accuracy : survey.sweep) {
    json["lookaheads"].push_back({{"lookahead_ms", accuracy.lookahead_ms},
                                  {"field_snr_db", accuracy.field_snr_db},
                                  {"noise_gain_db", accuracy.noise_gain_db}});
  }
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace roomwire
