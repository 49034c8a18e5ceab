// Leads through a first start: one step at a time, each ticked when the node says that it is done.

import { players, statusLine } from "./buttons.js";
import { button, byId, html, rebuild, setText } from "./dom.js";
import { channelMeters } from "./meters.js";
import { isLive, microphones } from "./node.js";

/** @import { Remote } from "./remote.js" */

const HEARD_DB = -50;

/**
 * @typedef {object} Step
 * @property {string} id The node keeps it once the step is gone past.
 * @property {string} title
 * @property {string} text
 * @property {boolean} done
 * @property {boolean} [fleeting] It stays ticked, though what it looked for may go away again.
 * @property {ButtonState} [state] Of the button that does it.
 * @property {[label: string, address: string, value: boolean | string][]} [presses]
 */

/**
 * @param {Desk} desk
 * @param {Echo | undefined} echo A first start runs a sound check by itself.
 * @returns {Step[]}
 */
function roomSteps(desk, echo) {
  const { sound_check: check, learn } = desk.buttons;
  const unlearned = players(desk).filter((name) => !desk.learned.includes(name));
  /** @type {Step[]} */
  const steps = [
    {
      id: "check",
      title: "Run the sound check",
      text: "Set the amplifiers as they will stay, and ask for quiet. Noise rises gently on every loudspeaker, and the echo canceller learns the room from it.",
      done: (check?.done || echo?.sound_check?.passed === true) && !check?.on,
      state: check,
      presses: [["Start the sound check", "/sound_check", true]],
    },
    {
      id: "learn",
      title: "Learn each player",
      text: "One at a time and from their usual place, each plays alone for about 20 s, high notes and low. Skip this if the room was just learned or measured.",
      done: unlearned.length === 0,
      state: learn,
      presses:
        learn?.on && desk.buttons.cancel_learn
          ? [["Cancel", "/cancel_learn", true]]
          : unlearned.map((name) => [`Learn ${name}`, "/learn", name]),
    },
  ];
  return steps.filter((step) => step.state);
}

/**
 * @param {Desk} desk
 * @returns {Step[]}
 */
function lastSteps({ buttons: { freeze, record } }) {
  /** @type {Step[]} */
  const steps = [
    {
      id: "freeze",
      title: "Freeze learning, if you wish",
      text: "Left on, learning follows the players and the room's temperature. Freeze it only if nothing may change, as in an audition.",
      done: freeze?.on,
      state: freeze,
      presses: [["Freeze learning", "/freeze", true]],
    },
    {
      id: "record",
      fleeting: true,
      title: "Record, if you wish",
      text: "A take keeps each player apart, before the faders. Tell everyone first.",
      done: record?.on,
      state: record,
      presses: [["Record", "/record", true]],
    },
  ];
  return steps.filter((step) => step.state);
}

/**
 * @param {Stats} stats
 * @param {Desk} desk
 * @returns {Step[]}
 */
function allSteps(stats, desk) {
  const heard = microphones(stats).some((channel) => channel.peak_db > HEARD_DB);
  const faulty = stats.warnings.some(({ kind }) => /microphone_silent|clipping/.test(kind));
  const check = {
    id: "microphones",
    fleeting: true,
    title: "Check the microphones",
    text: "Let someone play loudly. Every microphone's meter should move, and none should turn red.",
    done: heard && !faulty,
  };
  const steps = [
    ...(stats.node === "decoder" ? [] : [check]),
    ...roomSteps(desk, stats.echo),
    {
      id: "far",
      fleeting: true,
      title: "Meet the far room",
      text: "Start Roomwire in the other room. The banner turns green when sound is carried.",
      done: stats.streams.every(isLive),
    },
    {
      id: "levels",
      title: "Set the levels",
      text: "While they play, move the faders below until the balance is right. The desk keeps them for next time.",
      done: desk.guide_passed.includes("levels"),
    },
    ...lastSteps(desk),
  ];
  return steps.map((step) => ({
    ...step,
    done: step.done || desk.guide_passed.includes(`${step.id}.done`),
  }));
}

/** Its place is kept by the node, so it is the same on every page and after a reload. */
export class Guide {
  #remote;
  /** @type {Set<string>} Steps that the node is being told of. */
  #telling = new Set();
  /** @type {Map<string, HTMLElement>} Each step's line of status, which stays when it is done. */
  #statuses = new Map();
  #meters = html("div", "");
  #opening = false;

  /** @param {Remote} remote */
  constructor(remote) {
    this.#remote = remote;
    byId("close-guide").onclick = () => remote.press("/guide/closed", true);
    byId("restart-guide").onclick = () => remote.press("/guide/passed", false);
    byId("open-guide").onclick = () => {
      this.comeIntoView();
      remote.press("/guide/closed", false);
    };
  }

  /** When it is next shown. */
  comeIntoView() {
    this.#opening = true;
  }

  /**
   * @param {Stats} stats
   * @param {Desk} desk
   */
  update(stats, desk) {
    byId("guide").hidden = desk.guide_closed || !this.#remote.unlocked;
    byId("open-guide").hidden = !desk.guide_closed || !this.#remote.unlocked;
    if (byId("guide").hidden) return;
    const steps = allSteps(stats, desk);
    const now = steps.find((step) => !step.done && !desk.guide_passed.includes(step.id));
    const shape = steps.map((step) => [step.id, step.done, step === now && step.presses]);
    rebuild(byId("steps"), [shape, now?.id], () =>
      steps.map((step) => this.#item(step, step === now)),
    );
    for (const { id, state, done, fleeting } of steps) {
      if (done && fleeting) this.#pass(`${id}.done`, desk);
      const status = /** @type {HTMLElement} */ (this.#statuses.get(id));
      setText(status, state && (done || id === now?.id) ? statusLine(state) : "");
      status.classList.toggle("failed", state?.failed ?? false);
    }
    if (now?.id === "microphones") {
      this.#meters.replaceChildren(...channelMeters("Microphones", microphones(stats)).slice(1));
    }
    byId("restart-guide").hidden = now !== undefined;
    setText(byId("close-guide"), now ? "Close the guide" : "All set: close the guide");
    if (this.#opening) byId("guide").scrollIntoView();
    this.#opening = false;
  }

  /**
   * @param {string} name
   * @param {Desk} desk
   */
  async #pass(name, desk) {
    if (desk.guide_passed.includes(name) || this.#telling.has(name)) return;
    this.#telling.add(name);
    await this.#remote.press("/guide/passed", name);
    this.#telling.delete(name);
  }

  /**
   * @param {Step} step
   * @param {boolean} current
   */
  #item({ id, title, text, done, presses }, current) {
    const item = html("li", done ? "done" : "", html("b", "", title));
    const status = html("p", "status");
    this.#statuses.set(id, status);
    if (current) {
      item.ariaCurrent = "step";
      const actions = (presses ?? []).map(([label, address, value]) =>
        button("primary", label, () => this.#remote.press(address, value)),
      );
      const next = button("next", presses ? "Skip" : "Next", () =>
        this.#remote.press("/guide/passed", id),
      );
      const meters = id === "microphones" ? [this.#meters] : [];
      item.append(html("p", "", text), ...meters, html("div", "row", ...actions, next));
    }
    item.append(status);
    return item;
  }
}
