// What a teacher looks for first: who is here, who is recording, and how it sounds.

import { figure, html } from "./dom.js";
import { isLive, isSent } from "./node.js";

const SOUNDING_DB = -50;
/** One way. Beyond this, players drag each other back. */
const ENSEMBLE_MS = 25;
const CONVERSATION_MS = 150;

/** @param {Stream} stream A room that nobody has named is "far room". */
function roomName({ name }) {
  return name === "far room" ? "The far room" : name;
}

/** @param {Site | null | undefined} site */
function records(site) {
  return site?.state.endsWith(", and recording") ?? false;
}

/** @param {Site | null | undefined} site */
function presence(site) {
  return site?.warnings.includes("the master mute is on") ? "here, and muted" : "here";
}

/**
 * Those who hear this room, if there are more of them than the rooms that it hears.
 * @param {Stats} stats
 */
function mereListeners({ streams }) {
  const listeners = streams.flatMap(({ link }) => link.listeners ?? []);
  const count = Math.max(listeners.length, ...streams.map(({ link }) => link.decoders ?? 0));
  const heard = streams.filter((stream) => !isSent(stream) && isLive(stream)).length;
  return { count: count - heard, site: heard === 0 && count === 1 ? listeners[0]?.site : null };
}

/**
 * @param {string} name
 * @param {string} state
 * @param {boolean} present
 * @param {Source[]} sources
 */
function row(name, state, present, sources) {
  const players = sources.map((source) =>
    html("span", source.rms_db > SOUNDING_DB ? "name sounding" : "name", source.name),
  );
  const words = html("span", "quiet", state);
  return html("li", present ? "present" : "", html("b", "", name), words, ...players);
}

/** @param {Stream} stream */
function farRow(stream) {
  const { link, sources } = stream;
  const name = roomName(stream);
  if (link.state === "playing") return row(name, presence(link.site), true, sources);
  /** @type {Record<string, string>} */
  const states = { waiting: "not here yet", starting: "joining", ended: "has left" };
  return row(name, states[link.state] ?? "cannot be heard", false, []);
}

/** @param {Stats} stats */
export function roomRows(stats) {
  const sent = stats.streams.find(isSent);
  const played = stats.streams.filter((stream) => !isSent(stream));
  const here = stats.desk?.master_mute ? "muted" : sent ? "" : "listening";
  const rows = [row("This room", here, true, sent?.sources ?? []), ...played.map(farRow)];
  const { count, site } = mereListeners(stats);
  const other = played.length > 0 ? "other" : "far";
  if (count > 1) rows.push(row(`${count} ${other} rooms`, "listening", true, []));
  if (count === 1) {
    const state = presence(site).replace("here", "listening");
    rows.push(row(played.length > 0 ? "Another room" : "The far room", state, true, []));
  }
  if (count < 1 && played.length === 0) rows.push(row("The far room", "not here", false, []));
  return rows;
}

/** @param {Stats} stats */
export function recordingSigns({ streams, recording, desk }) {
  const named = streams.filter(({ link }) => records(link.site)).map(roomName);
  const listeners = streams.flatMap(({ link }) => link.listeners ?? []);
  // A room that is heard also listens, and is then known by its name.
  const others = listeners.filter(({ site }) => records(site)).length - named.length;
  const rooms = [
    ...(recording?.running || desk?.buttons.record?.on ? ["This room"] : []),
    ...named,
    ...(others > 0 ? [listeners.length > 1 ? "A far room" : "The far room"] : []),
  ];
  return rooms.map((room) => html("span", "", `${room} is recording`));
}

/**
 * One line for each thing that a musician would ask.
 * @param {Stats} stats
 * @returns {[string, string][]}
 */
export function howItSounds({ streams, sounds, audible_error_db }) {
  const live = streams.filter(isLive);
  if (live.length === 0) return [["Connection", "no sound is being carried"]];
  const lost = Math.max(...live.map(({ link }) => link.residual_loss));
  const heard = live.filter((stream) => !isSent(stream));
  const ms = Math.max(...heard.map((stream) => stream.latency_ms));
  const talking = ms <= CONVERSATION_MS ? "good for talking and taking turns" : "slow for talking";
  const suits = ms <= ENSEMBLE_MS ? "short enough to play together" : talking;
  return [
    ["This room, heard there", sounds && audible_error_db !== null ? sounds : ""],
    ["Connection", lost > 0.002 ? "some sound is lost on the way" : "steady"],
    ["Delay", heard.length > 0 ? `${figure(ms, 0)} ms, ${suits}` : ""],
  ];
}
