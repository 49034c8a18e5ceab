import { html } from "./dom.js";

export const FLOOR_DB = -72;

/**
 * From 0 at the meters' floor to 1 at full scale.
 * @param {number} db
 */
export function height(db) {
  return Math.min(1, Math.max(0, 1 - db / FLOOR_DB));
}

/**
 * @param {HTMLElement} bar
 * @param {Level} level
 */
export function setMeter(bar, level) {
  bar.classList.toggle("clipping", level.peak_db > -0.5);
  bar.style.setProperty("--rms", `${(100 * height(level.rms_db)).toFixed(1)}%`);
  bar.style.setProperty("--peak", `${(100 * height(level.peak_db)).toFixed(1)}%`);
  return bar;
}

/**
 * @param {string} title
 * @param {Channel[]} channels
 */
export function channelMeters(title, channels) {
  if (channels.length === 0) return [];
  const meters = channels.map((channel) =>
    html("div", "channel", setMeter(html("div", "meter"), channel), `${channel.number}`),
  );
  return [html("h2", "", title), html("div", "channels", ...meters)];
}
