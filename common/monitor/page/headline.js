// What must be readable from across the room: the verdict, and a few large figures.

import { counted, figure, html, sentence } from "./dom.js";
import { CANCELLER } from "./field.js";
import { isLive, isSent } from "./node.js";

/** @param {Stream} stream */
function sending({ link }) {
  const decoders = link.decoders ?? 0;
  return decoders > 0
    ? `sending to ${counted(decoders, "room")}`
    : "sending, but the far room has not answered";
}

/** @param {Stream[]} streams */
function playing(streams) {
  const count = streams.filter(isLive).length;
  if (count > 0)
    return streams.length === 1 ? "playing" : `playing ${count} of ${streams.length} rooms`;
  return streams.some(({ link }) => link.state === "starting")
    ? "preparing to play"
    : "waiting for the far room";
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
  const sent = stats.streams.filter(isSent);
  const played = stats.streams.filter((stream) => !isSent(stream));
  const sides = [sent, played].filter((side) => side.length > 0);
  const doing = [...sent.map(sending), ...(played.length > 0 ? [playing(played)] : [])];
  const checking = stats.echo?.state === "sound_check";
  const message = checking ? "Sound check: quiet, please" : sentence(doing.join("; "));
  return !checking && sides.every((side) => side.some(isLive))
    ? { mood: "good", lines: [{ message: "All is well", remedy: message }] }
    : { mood: "idle", lines: [{ message, remedy: "" }] };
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
function roomTiles({ extraction, field_snr_db, audible_error_db, echo, limiter }) {
  return [
    extraction &&
      tile("Audible error", figure(audible_error_db, 2), "dB", "under 0.3 should not be heard"),
    extraction &&
      tile(
        "Field SNR",
        figure(field_snr_db, 0),
        "dB",
        `room fit ${figure(extraction.fit_db, 0)} dB`,
      ),
    echo && tile("Echo removed", figure(echo.removed_db, 0), "dB", CANCELLER[echo.state]),
    limiter && tile("Limiter", figure(limiter.reduction_db, 1), "dB", "of gain reduction"),
  ].filter((one) => one !== undefined);
}

/** @param {Stats} stats */
export function tiles(stats) {
  const { node, audio, streams } = stats;
  const live = streams.filter(isLive);
  const worst = (/** @type {(stream: Stream) => number} */ pick, among = live) =>
    among.length > 0 ? Math.max(...among.map(pick)) : null;
  const percent = (/** @type {number} */ share) => figure(100 * share, 0);
  const plays = node !== "encoder";
  const latency = worst(
    (stream) => stream.latency_ms,
    plays ? live.filter((stream) => !isSent(stream)) : streams,
  );
  const concealed = worst(({ link }) => 100 * link.residual_loss);
  const lost = worst(({ link }) => 100 * link.loss);
  const rate = streams.reduce((sum, { link }) => sum + link.bitrate_kbps, 0);
  const sources = counted(streams.flatMap((stream) => stream.sources).length, "source");
  return [
    tile("Latency", figure(latency, 1), "ms", plays ? "microphone to loudspeaker" : "at this site"),
    ...roomTiles(stats),
    tile("Concealed", figure(concealed, 2), "%", `${figure(lost, 1)}% of packets lost`),
    tile("Bit rate", figure(rate, 0), "kb/s", node === "duplex" ? "both ways" : `for ${sources}`),
    tile(
      "Callback load",
      percent(audio.load_p99),
      "% p99",
      `median ${percent(audio.load_median)}%, worst ${percent(audio.load_worst)}%`,
    ),
    tile("Dropouts", `${audio.dropouts}`, "", `${figure(audio.lost_s, 2)} s lost since the start`),
  ];
}
