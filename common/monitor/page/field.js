// How well this room is carried: the fit over time, the learner and the echo canceller.

import { drawChart, facts } from "./chart.js";
import { counted, figure, html } from "./dom.js";

/** @type {Record<string, string>} */
const LEARNER = {
  off: "off",
  frozen: "frozen",
  listening: "listening for sound to learn from",
  settled: "settled: the responses explain the room",
  fitting: "fitting new responses",
  trying: "trying new responses on fresh sound",
  sending: "sending better responses",
};

/** @type {Record<string, string>} */
export const CANCELLER = {
  off: "the canceller is off",
  sound_check: "sound check running",
  unchecked: "no sound check that fits",
  checked: "sound check in use",
};

/**
 * @param {Learning} learning
 * @returns {[string, string][]}
 */
function learningFacts({ state, version, trials, adopted, present_fit_db, candidate_fit_db }) {
  const last = `last trial ${figure(candidate_fit_db, 1)} dB, against ${figure(present_fit_db, 1)} dB in use`;
  return [
    ["Learner", LEARNER[state] ?? state],
    ["Responses", version === 0 ? "version 0, as measured" : `version ${version}`],
    ["Candidates", trials > 0 ? `${adopted} of ${trials} adopted; ${last}` : ""],
  ];
}

/**
 * @param {Echo} echo
 * @returns {[string, string][]}
 */
function echoFacts(echo) {
  const check = echo.sound_check;
  const since = `since then ${figure(echo.warming_c, 1)} °C warmer, echo ${figure(echo.latency_shift_ms, 2)} ms later`;
  const guard =
    echo.guard_reduction_db > 0.5
      ? `holding the loudspeakers ${figure(echo.guard_reduction_db, 0)} dB down`
      : "watching";
  return [
    ["Echo", CANCELLER[echo.state] + (echo.state === "checked" ? `; ${since}` : "")],
    [
      "Sound check",
      check?.passed
        ? `${figure(check.removed_db, 0)} dB removed, ${figure(check.howl_margin_db, 0)} dB from howling`
        : "",
    ],
    ["Howl guard", echo.guard_enabled ? `${guard}; ${counted(echo.guard_trips, "trip")}` : "off"],
  ];
}

/**
 * @param {Stats} stats
 * @param {Past} past
 */
export function fieldCard({ learning, echo }, past) {
  if (!learning) return [];
  /** @type {[string, string][]} */
  const lines = [
    ["Room fit", "fit_db"],
    ["Field SNR", "field_snr_db"],
  ];
  if (echo) lines.push(["Echo removed", "echo_removed_db"]);
  const chart = (
    /** @type {string} */ title,
    /** @type {FieldSample[]} */ history,
    /** @type {number} */ samples,
  ) => {
    const now = history.at(-1) ?? { fit_db: null, field_snr_db: null };
    const drawn = drawChart(
      { unit: "dB", scale: 1, decimals: 0, span: 30, samples, lines },
      now,
      history,
    );
    return html("div", "", html("h2", "", title), drawn);
  };
  return [
    html(
      "section",
      "card",
      html(
        "div",
        "charts pair",
        chart("This room, last minute", past.field_minute, 60),
        chart("Last hour", past.field_hour, 120),
      ),
      facts([...learningFacts(learning), ...(echo ? echoFacts(echo) : [])]),
    ),
  ];
}
