import { byId, html, show } from "./dom.js";
import { tiles, verdict } from "./headline.js";
import { streamCard } from "./link.js";
import { channelMeters, sourceMeters } from "./meters.js";
import { Plan } from "./plan.js";

const STATS_INTERVAL_MS = 150;
const HISTORY_INTERVAL_MS = 1000;
const PATIENCE_MS = 3000;
const LOST = {
  mood: "lost",
  lines: [{ message: "The node does not answer", remedy: "The figures below are old." }],
};

const plan = new Plan();
/** @type {LinkSample[][]} */
let history = [];
let historyTime = -Infinity;

/** @param {string} path */
async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_MS) });
  return response.json();
}

/** @param {number} seconds */
function duration(seconds) {
  const minutesAndSeconds = new Date(1000 * seconds).toISOString().slice(13, 19);
  return Math.floor(seconds / 3600) + minutesAndSeconds;
}

/** @param {ReturnType<typeof verdict>} verdict */
function showVerdict({ mood, lines }) {
  document.body.className = mood;
  document.title = `${lines[0].message} · Roomwire`;
  const rows = lines.map((line) =>
    html("div", "", html("h2", "", line.message), html("p", "", line.remedy)),
  );
  show("verdict", ...rows);
}

/** @param {Stats} stats */
function showStats(stats) {
  const { audio, recording } = stats;
  const sources = stats.streams.flatMap((stream) => stream.sources);
  const about = [
    audio.device,
    `${audio.sample_rate_hz / 1000} kHz`,
    `${audio.block_frames} frames`,
    `up ${duration(stats.uptime_s)}`,
    ...(recording?.running ? [`● recording ${duration(recording.duration_s)}`] : []),
    `version ${stats.version}`,
  ];
  show("node", stats.node);
  show("about", about.join(" · "));
  showVerdict(verdict(stats));
  show("tiles", ...tiles(stats));
  show("sources", ...sourceMeters(sources));
  show("channels-title", stats.node === "encoder" ? "Microphones" : "Loudspeakers");
  show("channels", ...channelMeters(stats.channels));
  show("streams", ...stats.streams.map((stream, i) => streamCard(stream, history[i] ?? [])));
  show("plan", plan.draw(stats, sources, byId("plan").getBoundingClientRect()));
}

async function refresh() {
  try {
    if (performance.now() - historyTime >= HISTORY_INTERVAL_MS) {
      history = (await get("history")).streams;
      historyTime = performance.now();
    }
    showStats(await get("stats"));
  } catch (error) {
    console.warn(error);
    showVerdict(LOST);
  }
  setTimeout(refresh, STATS_INTERVAL_MS);
}

refresh();
