// What must be readable from across the room: the verdict, and a few large figures.

import { figure, html } from "./dom.js";

/** @param {string} text */
function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/**
 * @param {Stats} stats
 * @returns {{mood: string, lines: {message: string, remedy: string}[]}}
 */
export function verdict(stats) {
  if (stats.warnings.length > 0) {
    const lines = stats.warnings.map(({ message, remedy }) => ({
      message: sentence(message),
      remedy,
    }));
    return { mood: stats.healthy ? "warning" : "fault", lines };
  }
  const say = (/** @type {string} */ mood, /** @type {string} */ message) => ({
    mood,
    lines: [{ message, remedy: "" }],
  });
  if (stats.node === "encoder") {
    const decoders = stats.streams[0]?.link.decoders ?? 0;
    if (decoders === 0) return say("idle", "Sending; no decoder has answered");
    return say("good", `Sending to ${decoders} ${decoders === 1 ? "room" : "rooms"}`);
  }
  const playing = stats.streams.filter((stream) => stream.link.state === "playing").length;
  if (playing === 0) return say("idle", "Waiting for a stream");
  const all = stats.streams.length;
  return say("good", all === 1 ? "Playing" : `Playing ${playing} of ${all} rooms`);
}

/**
 * @param {string} title
 * @param {string} value
 * @param {string} unit
 * @param {string} note
 */
function tile(title, value, unit, note) {
  const number = html("p", "figure", value, html("small", "", ` ${unit}`));
  return html("div", "card", html("h2", "", title), number, html("p", "quiet", note));
}

/** @param {Stats} stats */
export function tiles({ node, audio, streams, extraction, limiter }) {
  const live = streams.filter(({ link }) => link.state === "playing" || link.decoders);
  const worst = (/** @type {(stream: Stream) => number} */ pick, among = live) =>
    among.length > 0 ? Math.max(...among.map(pick)) : null;
  const percent = (/** @type {number} */ share) => figure(100 * share, 0);
  const sends = node === "encoder";
  const latency = worst((stream) => stream.latency_ms, sends ? streams : live);
  const concealed = worst(({ link }) => 100 * link.residual_loss);
  const lost = worst(({ link }) => 100 * link.loss);
  const rate = streams.reduce((sum, { link }) => sum + link.bitrate_kbps, 0);
  const sources = streams.flatMap((stream) => stream.sources).length;
  return [
    tile("Latency", figure(latency, 1), "ms", sends ? "at this site" : "microphone to loudspeaker"),
    extraction
      ? tile("Bank fit", figure(extraction.fit_db, 0), "dB", "microphones explained")
      : tile("Limiter", figure(limiter?.reduction_db, 1), "dB", "of gain reduction"),
    tile("Concealed", figure(concealed, 2), "%", `${figure(lost, 1)}% of packets lost`),
    tile(
      "Bit rate",
      figure(rate, 0),
      "kb/s",
      `for ${sources} ${sources === 1 ? "source" : "sources"}`,
    ),
    tile(
      "Callback load",
      percent(audio.load_p99),
      "% p99",
      `median ${percent(audio.load_median)}%, worst ${percent(audio.load_worst)}%`,
    ),
    tile("Dropouts", `${audio.dropouts}`, "", "since the start"),
  ];
}
