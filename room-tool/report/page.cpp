#include "room-tool/report/page.hpp"

#include <fmt/core.h>

#include "field/hearing/hearing.hpp"
#include "field/playback/playback.hpp"
#include "files/markup.hpp"
#include "files/resources.hpp"
#include "room-tool/report/charts.hpp"

namespace roomwire {
namespace {

using Row = std::vector<std::string>;

constexpr const char* kHead = R"(<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
:root{color-scheme:light dark;--back:#fff;--text:#1f2328;--quiet:#59636e;--line:#d8dee4}
@media(prefers-color-scheme:dark){:root{--back:#0d1117;--text:#e6edf3;--quiet:#9aa7b5;--line:#30363d}}
body{max-width:64rem;margin:0 auto;padding:1.5rem;background:var(--back);color:var(--text);
font:16px/1.5 system-ui,sans-serif;font-variant-numeric:tabular-nums;overflow-wrap:break-word}
h1{margin:0}h2{margin-top:2.2rem;border-bottom:1px solid var(--line)}
.note,th,dt{color:var(--quiet);font-weight:400}.plot{max-width:100%;height:auto}
.verdict{padding:.6rem 1.2rem;border-left:.4rem solid var(--mood);border-radius:.4rem;
background:color-mix(in srgb,var(--mood) 13%,var(--back))}.verdict p{margin:.4rem 0;font-size:1.4rem}
.verdict li{margin:.4rem 0}.good{--mood:#1a9e63}.fair{--mood:#d9a000}.poor{--mood:#e5484d}
dl,.pair{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(100%,22rem),1fr));gap:1.5rem}
dl{grid-template-columns:repeat(auto-fit,minmax(9rem,1fr))}dd{margin:0;font-size:1.9rem;font-weight:600}
.table{overflow-x:auto}table{width:100%;border-collapse:collapse}
td,th{padding:.3rem .6rem;border-bottom:1px solid var(--line);text-align:right}
td:first-child,th:first-child{text-align:left}
</style>
)";

std::string tag(std::string_view name, std::string_view text) {
  return fmt::format("<{0}>{1}</{0}>", name, escape_markup(text));
}

std::string note(std::string_view text) {
  return "<p class='note'>" + escape_markup(text) + "</p>\n";
}

std::string side_by_side(const std::string& left, const std::string& right) {
  return "<div class='pair'><div>" + left + "</div><div>" + right + "</div></div>\n";
}

/// The first row is the heading.
std::string table(const std::vector<Row>& rows) {
  std::string html = "<div class='table'><table>";
  for (const Row& row : rows) {
    html += "<tr>";
    for (const std::string& cell : row) html += tag(&row == rows.data() ? "th" : "td", cell);
    html += "</tr>\n";
  }
  return html + "</table></div>\n";
}

/// Beyond 100 dB a figure tells only of rounding.
std::string db(double level) {
  if (std::abs(level) > 100) return level > 0 ? "over 100 dB" : "under -100 dB";
  return fmt::format("{} dB", std::lround(level));
}

std::string percent(double share) {
  return fmt::format("{:.1f}%", 100 * share);
}

std::string opening(const Survey& survey, const Verdict& verdict) {
  const Bank::Shape& bank = survey.bank();
  std::string advice;
  for (const auto& [finding, remedy] : verdict.advice) {
    advice += "<li>" + tag("b", finding) + " " + escape_markup(remedy) + "</li>\n";
  }
  const auto headline = [](std::string_view name, std::string_view value) {
    return "<div>" + tag("dt", name) + tag("dd", value) + "</div>";
  };
  const Rehearsal& rehearsal = survey.rehearsal;
  const std::string title = "Will " + survey.settings.file.filename().string() + " work?";
  return tag("title", title) + tag("h1", title) +
         note(fmt::format("Microphones: {}. Sources: {}. Positions in {}: {}, with responses of "
                          "{:.2f} s at {:g} kHz.",
                          bank.channels, survey.sources().size(), bank.name, bank.positions.size(),
                          static_cast<double>(bank.taps) / bank.sample_rate,
                          bank.sample_rate / 1000)) +
         fmt::format("<div class='verdict {}'>{}{}</div>\n<dl>", verdict.grade_name(),
                     tag("p", verdict.answer), advice.empty() ? "" : "<ul>" + advice + "</ul>") +
         headline("It sounds",
                  std::string(describe_audible_error(survey.performance.audible_error_db))) +
         headline("Field SNR, in performance", db(survey.field_snr_db())) +
         headline("Noise gain", db(survey.accuracy.noise_gain_db)) +
         headline("Latency, at least", fmt::format("{:.1f} ms", survey.latency_ms())) +
         headline("Bit rate", fmt::format("{:.0f} kb/s", survey.performance.kbps)) +
         headline("Encoder, of a core", percent(rehearsal.encoder.cores)) + "</dl>\n";
}

std::string performance_section(const Survey& survey) {
  std::vector<Row> rows{{"Budget", "Used", "Roomwire", "Plain Opus"}};
  const auto add_row = [&](const std::string& budget, const RateTrial& trial) {
    const auto errors = [](double audible_db, double snr_db) {
      return fmt::format("{:.2f} dB (SNR {})", audible_db, db(snr_db));
    };
    rows.push_back({budget, fmt::format("{:.0f} kb/s", trial.kbps),
                    errors(trial.audible_error_db, trial.field_snr_db),
                    errors(trial.plain.audible_error_db, trial.plain.field_snr_db)});
  };
  add_row("your setting", survey.performance);
  for (const RateTrial& trial : survey.rates) {
    add_row(fmt::format("{:g} kb/s", trial.budget_kbps), trial);
  }
  const auto [sway_cm, warming, seconds] = survey.conditions;
  return tag("h2", "Quality against bit rate") +
         side_by_side(
             svg(rate_plot(survey)),
             table(rows) +
                 note(fmt::format(
                     "The audible error is how far the levels in the ear's bands are from the "
                     "microphones'; under 0.3 dB it should not be heard. The field SNR compares "
                     "the waveforms. "
                     "This is the second half of {:g} s of simulated playing, through the real "
                     "encoder, packets "
                     "and decoder. Players sway {:g} cm, and the air is {:g} °C warmer than when "
                     "the bank was made. Learning makes up for warming and for a player off the "
                     "mark, but needs about half a minute: try --seconds 60. Plain Opus codes "
                     "every "
                     "microphone with the same budget, in frames of 5 ms with a bare RTP header.",
                     seconds, sway_cm, warming)));
}

std::string room_section(const Survey& survey) {
  std::vector<Row> rows{{"Source", "RT60", "Direct to reverberant", "Above noise"}};
  for (std::size_t i = 0; i < survey.sources().size(); ++i) {
    const Acoustics& acoustics = survey.acoustics[i];
    rows.push_back({survey.sources()[i].name,
                    acoustics.rt60_s ? fmt::format("{:.2f} s", *acoustics.rt60_s) : "–",
                    db(acoustics.direct_to_reverberant_db),
                    survey.settings.bank.simulate ? "–" : db(acoustics.above_noise_db)});
  }
  return tag("h2", "The room") + svg(room_plan(survey)) +
         (survey.bank().microphones.empty() ? note("The bank does not say where its microphones "
                                                   "are; give 'microphones' to see them here.")
                                            : "") +
         tag("h2", "Reverberation") +
         side_by_side(
             svg(decay_plot(survey)),
             table(rows) +
                 note("Over all microphones and frequencies. RT60 is from the slope over the 30 dB "
                      "after the direct sound, or as much as the noise allows. Direct sound is "
                      "that within 2.5 ms of "
                      "each microphone's peak."));
}

std::string accuracy_section(const Survey& survey) {
  std::string html =
      tag("h2", "The filters alone, against look-ahead") +
      side_by_side(svg(lookahead_plot(survey, &Accuracy::field_snr_db, "Field SNR (dB)")),
                   svg(lookahead_plot(survey, &Accuracy::noise_gain_db, "Noise gain (dB)"))) +
      note(
          "Each point is a real design of the filters, run through the nodes' own engines, for "
          "equally loud sources with the long-term spectrum of speech and music. No performance "
          "reaches this SNR: it is before coding, in a quiet room that matches the bank exactly. "
          "Noise gain is how much louder white noise in the microphones comes out.");
  if (const auto moving = survey.rehearsal.moving_snr_db) {
    html += tag(
        "p",
        fmt::format(
            "The curves are for sources that stand at their starting places. In 3 s of movement "
            "(along a track, or across the bank at up to 1 m/s) the field SNR is {}, if the "
            "positions are exact and the bank is fine enough.",
            db(*moving)));
  }
  return html;
}

std::string crosstalk_section(const Survey& survey) {
  const auto& sources = survey.sources();
  if (sources.size() < 2) return "";
  std::vector<Row> rows{{"Playing"}};
  for (std::size_t played = 0; played < sources.size(); ++played) {
    rows.front().push_back("in " + sources[played].name);
    Row& row = rows.emplace_back(Row{sources[played].name});
    for (std::size_t heard = 0; heard < sources.size(); ++heard) {
      row.push_back(played == heard ? "–" : db(survey.accuracy.crosstalk_db[played][heard]));
    }
  }
  return tag("h2", "Cross-talk") + table(rows) +
         note(
             "How loud each source is in the others' channels, against its own. It matters most "
             "when sources are "
             "muted or given different gains.");
}

std::string costs_section(const Survey& survey) {
  const Rehearsal& rehearsal = survey.rehearsal;
  std::vector<Row> latency{{"Stage", "Latency"}};
  for (const auto& [name, ms] : rehearsal.latency) {
    if (ms > 0) latency.push_back({name, fmt::format("{:.1f} ms", ms)});
  }
  latency.push_back({"in all", fmt::format("{:.1f} ms", survey.latency_ms())});
  const double pcm_kbps =
      24 * static_cast<double>(survey.bank().channels) * survey.bank().sample_rate / 1000;
  const std::string costs =
      table({{"Work", "Of one core", "Memory"},
             {"extracting and coding", percent(rehearsal.encoder.cores),
              size_text(rehearsal.encoder.bytes)},
             {"rendering on " + playback_name(survey.settings.loudspeakers),
              percent(rehearsal.decoder.cores), size_text(rehearsal.decoder.bytes)}}) +
      note(fmt::format(
          "Measured on this machine, in blocks of {}. The programs' own memory comes on top.",
          survey.settings.audio.block)) +
      tag("p", fmt::format("The stream is {:.0f} kb/s of UDP payload, where every microphone as "
                           "24-bit PCM would be "
                           "{:.0f} kb/s.",
                           survey.performance.kbps, pcm_kbps));
  return tag("h2", "What it takes") +
         side_by_side(costs,
                      table(latency) +
                          note("From microphone to loudspeaker. Add half the network's round trip, "
                               "its jitter, and what the sound cards hold beyond one block."));
}

}  // namespace

std::string report_html(const Survey& survey, const Verdict& verdict) {
  return kHead + opening(survey, verdict) + performance_section(survey) + room_section(survey) +
         accuracy_section(survey) + crosstalk_section(survey) + costs_section(survey) + "</html>\n";
}

}  // namespace roomwire
