// The page's side of POST /desk: the secret, and the changes in their order.

import { storage } from "./dom.js";

const STORED = "roomwire-secret";
const PATIENCE_MS = 4000;
const PAUSE_MS = 50;

/** @typedef {boolean | number | string} Value */

/** Requests that must not overtake each other. */
class Queue {
  #last = Promise.resolve();

  /** @param {() => Promise<void>} request */
  add(request) {
    const pause = () => new Promise((resume) => setTimeout(resume, PAUSE_MS));
    this.#last = this.#last.then(request).catch(console.error).then(pause);
    return this.#last;
  }
}

export class Remote {
  /** In a frame, another site could lay the desk under a harmless-looking button. */
  framed = window.top !== window.self;
  #secret = this.framed ? "" : (storage()?.getItem(STORED) ?? "");
  /** @type {Map<string, Value>} Moves that the node has not confirmed yet. */
  #moves = new Map();
  #movesQueued = false;
  /** Apart, since a button can wait for the disk, and a mute must not. */
  #moveQueue = new Queue();
  #pressQueue = new Queue();
  #onDesk;
  #onNotice;

  /**
   * @param {(desk?: Desk) => void} onDesk After each request; with the desk if it was accepted.
   * @param {(text: string) => void} onNotice
   */
  constructor(onDesk, onNotice) {
    this.#onDesk = onDesk;
    this.#onNotice = onNotice;
  }

  get unlocked() {
    return this.#secret !== "";
  }

  /** @param {string} secret It is kept only if the node accepts it. */
  async unlock(secret) {
    if (this.framed) return false;
    // Phones turn a hyphen into a dash, and a header takes only ASCII.
    const plain = secret.replace(/[^!-~]/g, "");
    const desk = await this.#post({}, plain);
    if (desk) {
      this.#secret = plain;
      storage()?.setItem(STORED, plain);
    }
    this.#onDesk(desk);
    return desk !== undefined;
  }

  lock() {
    this.#secret = "";
    storage()?.removeItem(STORED);
    this.#onDesk();
  }

  /**
   * What a control should show: the user's last move, until the node has answered it.
   * @template {Value} T
   * @param {string} address
   * @param {T} confirmed
   */
  shown(address, confirmed) {
    return /** @type {T} */ (this.#moves.get(address) ?? confirmed);
  }

  /**
   * For strips. Of a fader's many moves, only the latest is sent.
   * @param {string} address
   * @param {Value} value
   */
  move(address, value) {
    this.#moves.set(address, value);
    this.#onDesk();
    if (this.#movesQueued) return;
    this.#movesQueued = true;
    this.#moveQueue.add(async () => {
      this.#movesQueued = false;
      const sent = [...this.#moves];
      const desk = await this.#post(Object.fromEntries(sent));
      for (const [moved, to] of sent) if (this.#moves.get(moved) === to) this.#moves.delete(moved);
      this.#onDesk(desk);
    });
  }

  /**
   * For buttons. A release never overtakes its press.
   * @param {string} address
   * @param {Value} value
   */
  press(address, value) {
    return this.#pressQueue.add(async () => this.#onDesk(await this.#post({ [address]: value })));
  }

  /**
   * @param {Record<string, Value>} changes
   * @returns {Promise<Desk | undefined>}
   */
  async #post(changes, secret = this.#secret) {
    try {
      const response = await fetch("desk", {
        method: "POST",
        headers: { Authorization: `Bearer ${secret}`, "Content-Type": "application/json" },
        body: JSON.stringify(changes),
        signal: AbortSignal.timeout(PATIENCE_MS),
      });
      const answer = await response.json();
      this.#onNotice(response.ok ? "" : `Refused: ${answer.error}`);
      if (response.ok) return answer;
      if (response.status === 401 && secret === this.#secret) this.lock();
    } catch {
      this.#onNotice("Roomwire did not answer, so that may not have worked");
    }
    return undefined;
  }
}
