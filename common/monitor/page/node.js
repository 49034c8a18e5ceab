// Questions that several parts of the page ask of the stats.

/** @param {Stream} stream */
export function isSent(stream) {
  return stream.link.state === "sending";
}

/**
 * Whether sound is known to be carried.
 * @param {Stream} stream
 */
export function isLive({ link }) {
  return link.state === "playing" || (link.decoders ?? 0) > 0;
}

/** @param {Stats} stats */
export function microphones(stats) {
  return stats.node === "decoder" ? [] : stats.channels;
}

/** @param {Stats} stats */
export function loudspeakers(stats) {
  return stats.node === "decoder" ? stats.channels : (stats.loudspeakers ?? []);
}
