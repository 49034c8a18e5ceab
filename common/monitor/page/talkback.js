/** @import { Remote } from "./remote.js" */

/** The node shuts talkback 2 s after it last heard that it is held. */
const RENEWAL_MS = 400;

/** Open for as long as its button, or the key T, is held. */
export class Talkback {
  #remote;
  #held = false;
  #renewing = false;
  /** @type {HTMLButtonElement | undefined} */
  #button;

  /** @param {Remote} remote */
  constructor(remote) {
    this.#remote = remote;
    addEventListener("keydown", (event) => {
      const plain = !(event.ctrlKey || event.metaKey || event.altKey);
      const typing = event.target instanceof HTMLSelectElement;
      if (plain && !typing && this.#isKey(event)) this.#hold();
    });
    addEventListener("keyup", (event) => this.#isKey(event) && this.#release());
    for (const name of ["pointerup", "pointercancel", "blur", "pagehide"]) {
      addEventListener(name, () => this.#release());
    }
    document.addEventListener("visibilitychange", () => this.#release());
  }

  /** @param {HTMLButtonElement} button */
  attach(button) {
    this.#button = button;
    button.onpointerdown = (event) => event.button === 0 && this.#hold();
    button.onblur = () => this.#release();
    // A long touch would open a menu.
    button.oncontextmenu = (event) => event.preventDefault();
  }

  /** @param {KeyboardEvent} event */
  #isKey({ key, target }) {
    return key?.toLowerCase() === "t" || (target === this.#button && [" ", "Enter"].includes(key));
  }

  async #hold() {
    if (!this.#remote.unlocked || !this.#button?.isConnected) return;
    this.#held = true;
    if (this.#renewing) return;
    this.#renewing = true;
    while (this.#held) {
      await this.#remote.press("/talkback", true);
      await new Promise((resume) => setTimeout(resume, RENEWAL_MS));
    }
    this.#renewing = false;
  }

  #release() {
    if (this.#held) this.#remote.press("/talkback", false);
    this.#held = false;
  }
}
