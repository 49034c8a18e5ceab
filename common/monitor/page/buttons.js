import { button, byId, html, rebuild, sentence, setText } from "./dom.js";
import { Talkback } from "./talkback.js";

/** @import { Remote } from "./remote.js" */

/** In the order in which they stand. Those with a question disturb a lesson, so they ask first. */
const BUTTONS = [
  { name: "talkback", label: "Hold to talk", inLesson: true },
  { name: "record", label: "Record", toggles: true, inLesson: true },
  { name: "learn", label: "Learn" },
  {
    name: "sound_check",
    label: "Sound check",
    question: "Play noise on every loudspeaker? Nothing is sent meanwhile.",
  },
  { name: "freeze", label: "Freeze learning", toggles: true },
  { name: "save_bank", label: "Save the room" },
  { name: "reset_learning", label: "Reset learning", question: "Forget all that was learned?" },
];

/** @param {Desk} desk */
export function players(desk) {
  const strips = desk.groups.find((group) => group.side === "send")?.strips ?? [];
  return strips.filter((strip) => strip.kind === "source").map((strip) => strip.name);
}

/** @param {ButtonState} state */
export function statusLine({ on, status, progress }) {
  const share = on && progress !== null ? ` (${Math.round(100 * progress)}%)` : "";
  return sentence(status || (on && progress !== null ? "running" : "")) + share;
}

/** The switches and actions that the node offers, each with its line of status. */
export class Buttons {
  #remote;
  #talkback;
  #cancel = button("cancel", "Cancel", () => this.#remote.press("/cancel_learn", true));
  /** @type {Map<string, {control: HTMLElement, status: HTMLElement}>} */
  #built = new Map();

  /** @param {Remote} remote */
  constructor(remote) {
    this.#remote = remote;
    this.#talkback = new Talkback(remote);
  }

  /** @param {Desk} desk */
  update(desk) {
    const offered = BUTTONS.filter(({ name }) => name in desk.buttons);
    for (const id of ["lesson-buttons", "buttons"]) {
      const kinds = offered.filter(({ inLesson }) => Boolean(inLesson) === (id !== "buttons"));
      rebuild(byId(id), [kinds, players(desk)], () =>
        kinds.map((kind) => this.#build(kind, players(desk))),
      );
    }
    byId("set-up").hidden = offered.every(({ inLesson }) => inLesson);
    this.#cancel.hidden = !desk.buttons.learn?.on || !desk.buttons.cancel_learn;
    for (const [name, { control, status }] of this.#built) {
      const state = desk.buttons[name];
      if (!state) continue;
      control.classList.toggle("on", state.on);
      if (control.ariaPressed !== null) control.ariaPressed = `${state.on}`;
      setText(status, statusLine(state));
      status.classList.toggle("failed", state.failed);
    }
  }

  /**
   * @param {typeof BUTTONS[number]} kind
   * @param {string[]} names
   */
  #build({ name, label, toggles, question }, names) {
    const who = document.createElement("select");
    who.ariaLabel = "Player to learn";
    who.append(...names.map((player) => new Option(player, player)));
    const control = button(name, label, () => {
      if (name === "talkback" || (question && !confirm(question))) return;
      this.#remote.press(`/${name}`, name === "learn" ? who.value : control.ariaPressed !== "true");
    });
    if (toggles || name === "talkback") control.ariaPressed = "false";
    if (name === "talkback") this.#talkback.attach(control);
    const status = html("p", "quiet");
    this.#built.set(name, { control, status });
    const beside = name === "learn" ? [who, this.#cancel] : [];
    return html("div", "", html("div", "row", control, ...beside), status);
  }
}
