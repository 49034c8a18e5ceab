import { drawBudget, drawChart, facts } from "./chart.js";
import { counted, figure, html } from "./dom.js";
import { isSent } from "./node.js";

/** @import { Chart } from "./chart.js" */

/** @type {Chart[]} */
const CHARTS = [
  {
    unit: "%",
    scale: 100,
    decimals: 1,
    span: 2,
    lines: [
      ["Lost", "loss"],
      ["Concealed", "residual_loss"],
    ],
  },
  {
    unit: "ms",
    scale: 1,
    decimals: 1,
    span: 10,
    lines: [
      ["Jitter", "jitter_ms"],
      ["Buffer", "buffer_ms"],
    ],
  },
  { unit: "ms", scale: 1, decimals: 1, span: 10, lines: [["Round trip", "round_trip_ms"]] },
  { unit: "kb/s", scale: 1, decimals: 0, span: 100, lines: [["Bit rate", "bitrate_kbps"]] },
];

/** @param {Responses} responses */
function playsWith({ playing_version: version, playing_preview: coarse }) {
  return version === null ? "none yet" : `version ${version}${coarse ? " (coarse)" : ""}`;
}

/** @param {Site | null | undefined} site */
function siteText(site) {
  return site ? [site.state, ...site.warnings].join(" · ") : "";
}

/** @param {Listener} listener */
function listenerText(listener) {
  if (listener.refusal) return `refuses the stream: ${listener.refusal}`;
  if (listener.sources_only)
    return "an older Roomwire: it plays the players alone, through its own copy of the room";
  return `${siteText(listener.site) || listener.state} · responses: ${playsWith(listener)}`;
}

/**
 * @param {Link} link
 * @returns {[string, string][]}
 */
function linkFacts(link) {
  if (link.listeners) {
    return link.listeners.map((listener, i, all) => [
      all.length > 1 ? `Far site ${i + 1}` : "Far site",
      listenerText(listener),
    ]);
  }
  const versions = `${playsWith(link)} here, version ${link.response_version} at the far site`;
  return [
    ["Far site", siteText(link.site)],
    ["Responses", link.state === "waiting" ? "" : versions],
    [
      "Sample rate",
      link.converted_from_hz ? `converted from ${link.converted_from_hz / 1000} kHz` : "",
    ],
  ];
}

/** @param {Link} link */
function bitBudget(link) {
  if (!link.uses) return [];
  const notes = [
    `of ${figure(link.budget_kbps, 0)}${link.congested ? ", congested" : ""}`,
    link.microphones_alone ? "the microphones go alone" : "",
    link.ambience_channels ? counted(link.ambience_channels, "ambience channel") : "",
  ];
  const rate = html("b", "", `${figure(link.bitrate_kbps, 0)} kb/s `);
  return [
    html("h2", "", "Where the bits go ", rate, notes.filter(Boolean).join(" · ")),
    ...drawBudget(
      link.uses.map(({ use, bitrate_kbps }) => [use === "fec" ? "FEC" : use, bitrate_kbps]),
      0,
    ),
  ];
}

/**
 * @param {Stream} stream
 * @param {LinkSample[]} history
 */
export function streamCard(stream, history) {
  const { name, link, latency } = stream;
  return html(
    "section",
    "card",
    html(
      "h2",
      "",
      isSent(stream) ? "Stream sent from " : "Stream heard from ",
      html("b", "", name),
      ` · ${link.state}`,
    ),
    facts(linkFacts(link)),
    html("div", "charts", ...CHARTS.map((chart) => drawChart(chart, link, history))),
    ...bitBudget(link),
    html("h2", "", "Latency budget ", html("b", "", `${figure(stream.latency_ms, 1)} ms`)),
    ...drawBudget(
      latency.map(({ stage, latency_ms }) => [stage, latency_ms]),
      1,
    ),
  );
}
