import { colour, figure, html, svg } from "./dom.js";

const SECONDS = 60;

/**
 * @typedef {object} Chart
 * @property {string} unit
 * @property {number} scale From the stats' unit to this one.
 * @property {number} decimals
 * @property {number} span The least that the chart shows, so that small changes look small.
 * @property {[string, keyof LinkSample][]} lines
 */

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

/** @param {number} value */
function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 5].find((step) => step * decade >= value) ?? 10);
}

/**
 * A path across 100 by 100 units, with the newest value on the right and a gap for each NaN.
 * @param {number[]} values
 * @param {number} top
 */
function trace(values, top) {
  const steps = values.map((value, i) => {
    if (Number.isNaN(value)) return "";
    const x = (100 * (SECONDS - values.length + i)) / (SECONDS - 1);
    return `${Number.isFinite(values[i - 1]) ? "L" : "M"}${x} ${100 - (100 * value) / top}`;
  });
  return steps.join("");
}

/**
 * @param {Chart} chart
 * @param {LinkSample} now
 * @param {LinkSample[]} history
 */
function drawChart({ unit, scale, decimals, span, lines }, now, history) {
  const known = lines.filter(([, field]) => field in now);
  const series = known.map(([, field]) => history.map((sample) => (sample[field] ?? NaN) * scale));
  const top = roundUp(Math.max(span, ...series.flat().filter(Number.isFinite)));
  const legend = known.map(([name, field], i) => {
    const value = now[field];
    const text = figure(typeof value === "number" ? value * scale : null, decimals);
    return html("span", `key ${colour(i)}`, `${name} `, html("b", "", `${text} ${unit}`));
  });
  const paths = series.map((values, i) => svg("path", { class: colour(i), d: trace(values, top) }));
  return html(
    "figure",
    "",
    html("figcaption", "", ...legend),
    html("small", "quiet", `${top} ${unit}`),
    svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" }, ...paths),
  );
}

/** @param {Stream} stream */
function latencyBudget(stream) {
  const bar = html("div", "budget");
  const legend = html("div", "legend");
  stream.latency.forEach(({ stage, latency_ms: ms }, i) => {
    if (!(ms > 0)) return;
    const part = html("div", colour(i));
    part.style.flexGrow = `${(100 * ms) / stream.latency_ms}`;
    bar.append(part);
    legend.append(html("span", `key ${colour(i)}`, `${stage} `, html("b", "", figure(ms, 1))));
  });
  return [bar, legend];
}

/**
 * @param {Stream} stream
 * @param {LinkSample[]} history
 */
export function streamCard(stream, history) {
  return html(
    "section",
    "card",
    html("h2", "", "Last minute of ", html("b", "", stream.name), ` · ${stream.link.state}`),
    html("div", "charts", ...CHARTS.map((chart) => drawChart(chart, stream.link, history))),
    html("h2", "", "Latency budget ", html("b", "", `${figure(stream.latency_ms, 1)} ms`)),
    ...latencyBudget(stream),
  );
}
