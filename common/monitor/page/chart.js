import { colour, figure, html, svg } from "./dom.js";

/**
 * @typedef {object} Chart
 * @property {string} unit
 * @property {number} scale From the stats' unit to this one.
 * @property {number} decimals
 * @property {number} span The least that the chart shows, so that small changes look small.
 * @property {number} [samples] Across its width.
 * @property {[name: string, field: string][]} lines
 */

/** @param {number} value */
function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * ([1, 2, 3, 4, 5, 6, 8].find((step) => step * decade >= value) ?? 10);
}

/**
 * A path across 100 by 100 units, with the newest value on the right and a gap for each NaN.
 * @param {number[]} values
 * @param {number} top
 * @param {number} samples
 */
function trace(values, top, samples) {
  const steps = values.map((value, i) => {
    if (Number.isNaN(value)) return "";
    const x = (100 * (samples - values.length + i)) / (samples - 1);
    const point = `${x} ${100 - (100 * Math.max(0, value)) / top}`;
    return Number.isFinite(values[i - 1]) ? `L${point}` : `M${point}h0`;
  });
  return steps.join("");
}

/**
 * @param {Chart} chart
 * @param {object} now For the legend. A line whose field it lacks is left out.
 * @param {object[]} history
 */
export function drawChart({ unit, scale, decimals, span, samples = 60, lines }, now, history) {
  const read = (/** @type {object} */ sample, /** @type {string} */ field) =>
    (Reflect.get(sample, field) ?? NaN) * scale;
  const known = lines.filter(([, field]) => field in now);
  const series = known.map(([, field]) => history.map((sample) => read(sample, field)));
  const top = roundUp(Math.max(span, ...series.flat().filter(Number.isFinite)));
  const legend = known.map(([name, field], i) =>
    html(
      "span",
      `key ${colour(i)}`,
      `${name} `,
      html("b", "", `${figure(read(now, field), decimals)} ${unit}`),
    ),
  );
  const paths = series.map((values, i) =>
    svg("path", { class: colour(i), d: trace(values, top, samples) }),
  );
  return html(
    "figure",
    "",
    html("figcaption", "", ...legend),
    html("small", "quiet", `0 to ${top} ${unit}`),
    svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none" }, ...paths),
  );
}

/**
 * A bar that is shared among its parts, and its legend.
 * @param {[name: string, size: number][]} parts
 * @param {number} decimals
 */
export function drawBudget(parts, decimals) {
  const whole = parts.reduce((sum, [, size]) => sum + size, 0);
  const bar = html("div", "budget");
  const legend = html("div", "legend");
  parts.forEach(([name, size], i) => {
    if (!(size > 0)) return;
    const part = html("div", colour(i));
    part.style.flexGrow = `${(100 * size) / whole}`;
    bar.append(part);
    legend.append(
      html("span", `key ${colour(i)}`, `${name} `, html("b", "", figure(size, decimals))),
    );
  });
  return [bar, legend];
}

/**
 * Lines of text, each under a heading. Empty ones are left out.
 * @param {[string, string][]} rows
 */
export function facts(rows) {
  const known = rows.filter(([, text]) => text);
  return html(
    "dl",
    "",
    ...known.flatMap(([name, text]) => [html("dt", "quiet", name), html("dd", "", text)]),
  );
}
