import { facts } from "./chart.js";
import { DeskPanel } from "./desk.js";
import { byId, html, show, storage } from "./dom.js";
import { fieldCard } from "./field.js";
import { tiles, verdict } from "./headline.js";
import { streamCard } from "./link.js";
import { channelMeters } from "./meters.js";
import { Plan, whereabouts } from "./plan.js";
import { howItSounds, recordingSigns, roomRows } from "./rooms.js";
import { loudspeakers, microphones } from "./node.js";

const STATS_INTERVAL_MS = 150;
const HISTORY_INTERVAL_MS = 1000;
const PATIENCE_MS = 3000;
const LOST = {
  mood: "lost",
  lines: [{ message: "Roomwire does not answer", remedy: "What this page shows is old." }],
};

const FIGURES_OPEN = "roomwire-figures";

const figures = /** @type {HTMLDetailsElement} */ (byId("figures"));
figures.open = storage()?.getItem(FIGURES_OPEN) === "true";
figures.ontoggle = () => storage()?.setItem(FIGURES_OPEN, `${figures.open}`);
const plan = new Plan();
const desk = new DeskPanel();
/** @type {Past} */
let past = { streams: [], field_minute: [], field_hour: [] };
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
function showFigures(stats) {
  const { audio, recording } = stats;
  // A duplex node draws its own room: the far sources stand in other rooms.
  const here = stats.node === "duplex" ? stats.streams.slice(0, 1) : stats.streams;
  const sources = here.flatMap((stream) => stream.sources);
  const about = [
    ...(audio.device
      ? [audio.device, `${audio.sample_rate_hz / 1000} kHz`, `${audio.block_frames} frames`]
      : []),
    `up ${duration(stats.uptime_s)}`,
    ...(recording?.running ? [`recorded ${duration(recording.duration_s)}`] : []),
    `version ${stats.version}`,
  ];
  show("node", about.join(" · "));
  show("tiles", ...tiles(stats));
  show(
    "levels",
    ...channelMeters("Microphones", microphones(stats)),
    ...channelMeters("Loudspeakers", loudspeakers(stats)),
  );
  show(
    "streams",
    ...fieldCard(stats, past),
    ...stats.streams.map((stream, i) => streamCard(stream, past.streams[i] ?? [])),
  );
  show("places", facts(sources.map((source) => [source.name, whereabouts(source)])));
  show("plan", plan.draw(stats, sources, byId("plan").getBoundingClientRect()));
}

/** @param {Stats} stats */
function showStats(stats) {
  showVerdict(verdict(stats));
  show("recording", ...recordingSigns(stats));
  show("rooms", ...roomRows(stats));
  show("sound", facts(howItSounds(stats)));
  desk.update(stats);
  if (figures.open) showFigures(stats);
}

/** @returns {Promise<Stats | undefined>} */
async function fetchStats() {
  try {
    if (figures.open && performance.now() - historyTime >= HISTORY_INTERVAL_MS) {
      past = await get("history");
      historyTime = performance.now();
    }
    return await get("stats");
  } catch {
    return undefined;
  }
}

async function refresh() {
  const stats = await fetchStats();
  setTimeout(refresh, STATS_INTERVAL_MS);
  if (stats) showStats(stats);
  else showVerdict(LOST);
}

refresh();
