// Leads through a first start: one step at a time, each ticked when the node says that it is done.

import { players, statusLine } from "./buttons.js";
import { button, byId, html, rebuild, setText } from "./dom.js";
import { isLive, microphones } from "./node.js";

/** @import { Remote } from "./remote.js" */

const HEARD_DB = -50;

/**
 * @typedef {object} Step
 * @property {string} title
 * @property {string} text
 * @property {boolean} done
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
      title: "Run the sound check",
      text: "Set the amplifiers as they will stay, and ask for quiet. Noise rises gently on every loudspeaker, and the echo canceller learns the room from it.",
      done: (check?.done || echo?.sound_check?.passed === true) && !check?.on,
      state: check,
      presses: [["Start the sound check", "/sound_check", true]],
    },
    {
      title: "Learn each player",
      text: "One at a time and from their usual place, each plays alone for about 20 s, high notes and low. Skip this if the bank was just learned or measured.",
      done: unlearned.length === 0,
      state: learn,
      presses: unlearned.map((name) => [`Learn ${name}`, "/learn", name]),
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
      title: "Freeze learning, if you wish",
      text: "Left on, learning follows the players and the room's temperature. Freeze it only if nothing may change, as in an audition.",
      done: freeze?.on,
      state: freeze,
      presses: [["Freeze learning", "/freeze", true]],
    },
    {
      title: "Record, if you wish",
      text: "A take keeps each player apart, before the faders. Tell everyone first.",
      done: record?.on,
      state: record,
      presses: [["Record", "/record", true]],
    },
  ];
  return steps.filter((step) => step.state);
}

export class Guide {
  #remote;
  #heard = false;
  /** @type {Set<string>} */
  #passed = new Set();
  #status = html("p", "status");

  /** @param {Remote} remote */
  constructor(remote) {
    this.#remote = remote;
    byId("close-guide").onclick = () => remote.press("/guide/closed", true);
    byId("open-guide").onclick = () => {
      this.#passed.clear();
      remote.press("/guide/closed", false);
    };
  }

  /**
   * @param {Stats} stats
   * @param {Desk} desk
   */
  update(stats, desk) {
    const steps = this.#steps(stats, desk);
    byId("guide").hidden = desk.guide_closed || !this.#remote.unlocked;
    byId("open-guide").hidden = !desk.guide_closed || !this.#remote.unlocked;
    const now = steps.find((step) => !step.done && !this.#passed.has(step.title));
    const shape = steps.map((step) => [step.title, step.done, step === now && step.presses]);
    rebuild(byId("steps"), [shape, now?.title], () =>
      steps.map((step) => this.#item(step, step === now)),
    );
    setText(this.#status, now?.state ? statusLine(now.state) : "");
    this.#status.classList.toggle("failed", now?.state?.failed ?? false);
    setText(byId("close-guide"), now ? "Close the guide" : "All set: close the guide");
  }

  /**
   * @param {Stats} stats
   * @param {Desk} desk
   * @returns {Step[]}
   */
  #steps(stats, desk) {
    this.#heard ||= microphones(stats).some((channel) => channel.peak_db > HEARD_DB);
    const faulty = stats.warnings.some(({ kind }) => /microphone_silent|clipping/.test(kind));
    const check = {
      title: "Check the microphones",
      text: "Let someone play loudly. Every microphone's meter below should move, and none should turn red.",
      done: this.#heard && !faulty,
    };
    return [
      ...(stats.node === "decoder" ? [] : [check]),
      ...roomSteps(desk, stats.echo),
      {
        title: "Meet the far room",
        text: "Start the node at the other site. The banner turns green when sound is carried.",
        done: stats.streams.every(isLive),
      },
      {
        title: "Set the levels",
        text: "While they play, move the faders below until the balance is right. The desk keeps them for next time.",
        done: this.#passed.has("Set the levels"),
      },
      ...lastSteps(desk),
    ];
  }

  /**
   * @param {Step} step
   * @param {boolean} current
   */
  #item({ title, text, done, presses }, current) {
    const item = html("li", done ? "done" : "", html("b", "", title));
    if (!current) return item;
    item.ariaCurrent = "step";
    const actions = (presses ?? []).map(([label, address, value]) =>
      button("primary", label, () => this.#remote.press(address, value)),
    );
    const next = button("next", presses ? "Skip" : "Next", () => this.#passed.add(title));
    item.append(html("p", "", text), html("div", "row", ...actions, next), this.#status);
    return item;
  }
}
