import { colour, figure, svg } from "./dom.js";
import { FLOOR_DB, height as loudness } from "./meters.js";

const MARGIN = 44;
const TRAIL_POINTS = 25;

/** @param {Source} source */
export function whereabouts(source) {
  const notes = [`${figure(source.x_m, 2)}, ${figure(source.y_m, 2)} m`];
  const { sensor } = source;
  if (sensor) notes.push(sensor.may_rest || (sensor.age_s ?? 1) < 1 ? "tracked" : "no sensor");
  if (source.peak_db > FLOOR_DB) notes.push(`peak ${figure(source.peak_db, 0)} dB`);
  return notes.join(" · ");
}

/** The room from above: x to the right, y up. */
export class Plan {
  /** It only grows, so that the room stands still while a source walks. */
  #bounds = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
  /** @type {number[][][]} */
  #trails = [];
  #scale = 1;
  #width = 0;
  #height = 0;

  /**
   * @param {Stats} stats
   * @param {Source[]} sources
   * @param {DOMRect} box
   */
  draw(stats, sources, box) {
    const placed = stats.channels.filter((channel) => channel.position);
    const places = sources.map((source) => [source.x_m, source.y_m]);
    this.#trails = places.map((at, i) => [...(this.#trails[i] ?? []), at].slice(-TRAIL_POINTS));
    const points = [...placed.map((channel) => channel.position ?? []), ...places];
    this.#fit(points.length > 0 ? points : [[0, 0]], box);
    return svg(
      "svg",
      { role: "img", "aria-label": "Plan of the room" },
      ...this.#grid(),
      ...this.#channels(placed, stats.node !== "decoder"),
      ...sources.map((source, index) => this.#source(source, index)),
    );
  }

  /**
   * @param {number[][]} points
   * @param {DOMRect} box
   */
  #fit(points, box) {
    const bounds = this.#bounds;
    for (const [x, y] of points) {
      bounds.left = Math.min(bounds.left, Math.floor(2 * x - 0.2) / 2);
      bounds.right = Math.max(bounds.right, Math.ceil(2 * x + 0.2) / 2);
      bounds.bottom = Math.min(bounds.bottom, Math.floor(2 * y - 0.2) / 2);
      bounds.top = Math.max(bounds.top, Math.ceil(2 * y + 0.2) / 2);
    }
    this.#width = Math.max(box.width, 2 * MARGIN);
    this.#height = Math.max(box.height, 2 * MARGIN);
    this.#scale = Math.min(
      (this.#width - MARGIN) / (bounds.right - bounds.left),
      (this.#height - MARGIN) / (bounds.top - bounds.bottom),
    );
  }

  /** @param {number[]} metres */
  #pixels([x, y]) {
    const { left, right, bottom, top } = this.#bounds;
    return [
      this.#width / 2 + (x - (left + right) / 2) * this.#scale,
      this.#height / 2 - (y - (bottom + top) / 2) * this.#scale,
    ];
  }

  #grid() {
    const step = 10 ** Math.ceil(Math.log10(20 / this.#scale));
    const pitch = step * this.#scale;
    const [x0, y0] = this.#pixels([0, 0]);
    let lines = "";
    for (let x = x0 % pitch; x < this.#width; x += pitch) lines += `M${x} 0V${this.#height}`;
    for (let y = y0 % pitch; y < this.#height; y += pitch) lines += `M0 ${y}H${this.#width}`;
    return [
      svg("path", { class: "grid", d: lines }),
      svg(
        "text",
        { x: 6, y: this.#height - 8 },
        `${Number(step.toPrecision(1))} m grid · x → · y ↑`,
      ),
    ];
  }

  /**
   * Microphones are discs and loudspeakers squares, lit by their level.
   * @param {Channel[]} channels
   * @param {boolean} round
   */
  #channels(channels, round) {
    const places = channels.map((channel) => this.#pixels(channel.position ?? []));
    const gaps = places.slice(1).map(([x, y], i) => Math.hypot(x - places[i][0], y - places[i][1]));
    const size = Math.max(6, Math.min(26, ...gaps.map((gap) => gap - 2)));
    return channels.map((channel, i) => {
      const [x, y] = places[i];
      const shape = svg("rect", {
        x: x - size / 2,
        y: y - size / 2,
        width: size,
        height: size,
        rx: round ? size : size / 6,
        "fill-opacity": 0.7 * loudness(channel.rms_db),
      });
      const number = size >= 17 ? [svg("text", { x, y: y + 4 }, `${channel.number}`)] : [];
      return svg("g", { class: "spot" }, shape, ...number);
    });
  }

  /**
   * @param {Source} source
   * @param {number} index
   */
  #source(source, index) {
    const [cx, cy] = this.#pixels([source.x_m, source.y_m]);
    const trail = this.#trails[index].map((place) => this.#pixels(place)).join(" ");
    const anchor = cx > 0.8 * this.#width ? "end" : cx < 0.2 * this.#width ? "start" : "middle";
    return svg(
      "g",
      { class: `player ${colour(index)}` },
      svg("polyline", { points: trail }),
      svg("circle", { cx, cy, r: 9 + 22 * loudness(source.rms_db), opacity: 0.25 }),
      svg("circle", { cx, cy, r: 9 }),
      svg("text", { x: cx, y: cy < 50 ? cy + 32 : cy - 20, "text-anchor": anchor }, source.name),
    );
  }
}
