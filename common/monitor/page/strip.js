import { button, figure, html, setText } from "./dom.js";
import { FLOOR_DB, setMeter } from "./meters.js";

/** @import { Remote } from "./remote.js" */

const BOTTOM_DB = -60;
const TOP_DB = 12;
/** What the bottom of a fader stands for. */
const OFF_DB = -120;

const SILENCED = {
  master: "silent: master mute",
  room: "silent: its room is muted",
  solo: "silent: another is soloed",
  sources: "silent: a player is muted",
};

/** @param {number} db */
function gainText(db) {
  return db <= OFF_DB ? "off" : `${db > 0 ? "+" : ""}${figure(db, 1)} dB`;
}

/** A meter, a fader, mute and solo. It is built once, so that it keeps the focus and a drag. */
export class StripControls {
  #remote;
  #strip;
  #note = html("span", "note");
  #gain = html("span", "gain");
  #meter = html("div", "meter");
  #fader = document.createElement("input");
  #mute = button("mute", "Mute", () => this.#toggle("mute"));
  #solo = button("solo", "Solo", () => this.#toggle("solo"));

  /**
   * @param {Strip} strip
   * @param {string} colour
   * @param {Remote} remote
   */
  constructor(strip, colour, remote) {
    this.#remote = remote;
    this.#strip = strip;
    const title = { room: "Whole room", source: strip.name, ambience: "Ambience" }[strip.kind];
    const fader = Object.assign(this.#fader, { type: "range", min: `${BOTTOM_DB}`, step: "0.5" });
    fader.ariaLabel = `${title} fader`;
    fader.oninput = () => this.#setGain(+fader.value > BOTTOM_DB ? +fader.value : OFF_DB);
    this.#gain.title = "Double-click for the room file's gain";
    this.#gain.ondblclick = () => this.#setGain(this.#strip.default_gain_db);
    this.element = html(
      "div",
      `strip ${strip.kind} ${colour}`,
      html("div", "label", html("b", "", title), this.#gain),
      html("div", "travel", ...(strip.kind === "room" ? [] : [this.#meter]), this.#note, fader),
      this.#mute,
      this.#solo,
    );
    Object.assign(this.element, { role: "group", ariaLabel: title });
    this.element.dataset.address = strip.address;
    this.element.onkeydown = (event) => this.#key(event);
  }

  /**
   * @param {Strip} strip
   * @param {Level | undefined} level
   */
  update(strip, level) {
    this.#strip = strip;
    const db = this.#remote.shown(`${strip.address}/gain`, strip.gain_db);
    const top = Math.max(TOP_DB, strip.default_gain_db, db);
    this.#fader.max = `${top}`;
    this.#fader.style.setProperty("--share", `${BOTTOM_DB / (BOTTOM_DB - top)}`);
    this.#fader.value = `${db}`;
    this.#fader.ariaValueText = gainText(db);
    setText(this.#gain, gainText(db));
    this.#mute.ariaPressed = `${this.#is("mute")}`;
    this.#solo.ariaPressed = `${this.#is("solo")}`;
    setText(this.#note, strip.silenced_by ? SILENCED[strip.silenced_by] : "");
    this.element.classList.toggle("silenced", strip.silenced_by !== null);
    setMeter(this.#meter, level ?? { peak_db: FLOOR_DB, rms_db: FLOOR_DB });
  }

  /** @param {"mute" | "solo"} control */
  #is(control) {
    return this.#remote.shown(`${this.#strip.address}/${control}`, this.#strip[control]);
  }

  /** @param {"mute" | "solo"} control */
  #toggle(control) {
    this.#remote.move(`${this.#strip.address}/${control}`, !this.#is(control));
  }

  /** @param {number} db */
  #setGain(db) {
    if (this.#remote.unlocked) this.#remote.move(`${this.#strip.address}/gain`, db);
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || event.shiftKey) return;
    const key = event.key.toLowerCase();
    // End would otherwise throw the fader to its top.
    if (key === "0" || key === "end") this.#setGain(this.#strip.default_gain_db);
    else if (key === "m" && !event.repeat) this.#toggle("mute");
    else if (key === "s" && !event.repeat) this.#toggle("solo");
    else return;
    event.preventDefault();
  }
}
