import { colour, figure, html } from "./dom.js";

const FLOOR_DB = -72;

/**
 * From 0 at the meters' floor to 1 at full scale.
 * @param {number} db
 */
export function height(db) {
  return Math.min(1, Math.max(0, 1 - db / FLOOR_DB));
}

/** @param {Level} level */
function meter(level) {
  const bar = html("div", level.peak_db > -0.5 ? "meter clipping" : "meter");
  bar.style.setProperty("--rms", `${(100 * height(level.rms_db)).toFixed(1)}%`);
  bar.style.setProperty("--peak", `${(100 * height(level.peak_db)).toFixed(1)}%`);
  return bar;
}

/** @param {Channel[]} channels */
export function channelMeters(channels) {
  return channels.map((channel) => html("div", "channel", meter(channel), `${channel.number}`));
}

/** @param {Source} source */
function whereabouts(source) {
  const notes = [`${figure(source.x_m, 2)}, ${figure(source.y_m, 2)} m`];
  if (source.muted) notes.push("muted");
  if (source.sensor) notes.push((source.sensor.age_s ?? Infinity) < 1 ? "tracked" : "no sensor");
  return notes.join(" · ");
}

/** @param {Source[]} sources */
export function sourceMeters(sources) {
  if (sources.length === 0) return [html("p", "quiet", "None yet.")];
  return sources.map((source, index) =>
    html(
      "div",
      `source ${colour(index)}`,
      html("b", "", source.name),
      html("span", "quiet", whereabouts(source)),
      html("span", "", `${figure(source.peak_db > FLOOR_DB ? source.peak_db : null, 0)} dB`),
      meter(source),
    ),
  );
}
