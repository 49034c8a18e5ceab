import { Buttons } from "./buttons.js";
import { byId, colour, html, rebuild, setText } from "./dom.js";
import { Guide } from "./guide.js";
import { Remote } from "./remote.js";
import { isSent } from "./node.js";
import { StripControls } from "./strip.js";

const MASTER_MUTE = "/master/mute";

const STEADY_MS = 2000;
const NOTICE_MS = 6000;

let noticeTimer = 0;

/**
 * It tells of one request. What lasts is in the banner, or under its button.
 * @param {string} text
 */
function notify(text) {
  setText(byId("notice"), text);
  clearTimeout(noticeTimer);
  if (text) noticeTimer = setTimeout(() => notify(""), NOTICE_MS);
}

/** A warning that comes or goes would move the controls from under a hand that is using them. */
function steadyWhileWorked() {
  const banner = byId("verdict");
  let timer = 0;
  byId("controls").addEventListener("pointerdown", () => {
    clearTimeout(timer);
    banner.style.height = `${banner.getBoundingClientRect().height}px`;
  });
  for (const name of ["pointerup", "pointercancel"]) {
    addEventListener(name, () => {
      clearTimeout(timer);
      timer = setTimeout(() => (banner.style.height = ""), STEADY_MS);
    });
  }
}

/** The part of the page that can be worked. It shows the node's state, never its own. */
export class DeskPanel {
  #remote = new Remote((desk) => this.#draw(desk), notify);
  #buttons = new Buttons(this.#remote);
  #guide = new Guide(this.#remote);
  /** @type {Map<string, StripControls>} */
  #strips = new Map();
  /** @type {Stats | undefined} */
  #stats;
  /** @type {Desk | undefined} */
  #desk;

  constructor() {
    const secret = /** @type {HTMLInputElement} */ (byId("secret"));
    byId("unlock").onsubmit = (event) => {
      event.preventDefault();
      this.#guide.comeIntoView();
      this.#remote.unlock(secret.value);
      secret.value = "";
    };
    byId("lock").onclick = () => this.#remote.lock();
    byId("notice").onclick = () => notify("");
    byId("master").onclick = () => this.#toggleMaster();
    addEventListener("keydown", (event) => {
      const other = event.ctrlKey || event.metaKey || event.altKey || event.repeat;
      if (event.key?.toLowerCase() === "m" && event.shiftKey && !other) this.#toggleMaster();
    });
    addEventListener("hashchange", () => this.#unlockFromLink());
    this.#unlockFromLink();
    steadyWhileWorked();
  }

  /** @param {Stats} stats */
  update(stats) {
    this.#stats = stats;
    this.#draw(stats.desk);
  }

  /** A link can end in #secret=..., which the browser sends to nobody. */
  async #unlockFromLink() {
    const asWritten = /^#secret=(.*)/.exec(location.hash)?.[1];
    const decoded = new URLSearchParams(location.hash.slice(1)).get("secret");
    if (decoded === null) return;
    history.replaceState(null, "", location.pathname);
    // A secret may itself hold a percent sign or a plus.
    const unlocked = await this.#remote.unlock(decoded);
    if (!unlocked && asWritten && asWritten !== decoded) await this.#remote.unlock(asWritten);
  }

  #masterMuted() {
    return this.#remote.shown(MASTER_MUTE, this.#desk?.master_mute ?? false);
  }

  #toggleMaster() {
    if (this.#remote.unlocked) this.#remote.move(MASTER_MUTE, !this.#masterMuted());
  }

  /** @param {Desk} [news] The stats can be older than the answer to a change. */
  #draw(news) {
    const known = this.#desk;
    // A node that has restarted counts its revisions afresh.
    if (news && (news.run !== known?.run || news.revision >= known.revision)) this.#desk = news;
    const [stats, desk] = [this.#stats, this.#desk];
    if (!stats || !desk) return;
    const { unlocked, framed } = this.#remote;
    byId("desk").hidden = false;
    byId("unlock").hidden = unlocked || framed;
    byId("first-start").hidden = desk.guide_closed;
    byId("lock").hidden = !unlocked;
    byId("controls").toggleAttribute("disabled", !unlocked);
    byId("master").toggleAttribute("disabled", !unlocked);
    byId("master").ariaPressed = `${this.#masterMuted()}`;
    this.#drawGroups(stats, desk.groups);
    this.#buttons.update(desk);
    this.#guide.update(stats, desk);
  }

  /**
   * @param {Stats} stats
   * @param {Group[]} groups
   */
  #drawGroups(stats, groups) {
    const shape = groups.map((group) => [group.room, group.strips.map((strip) => strip.address)]);
    rebuild(byId("groups"), shape, () => this.#buildGroups(groups));
    for (const { side, room, strips } of groups) {
      const stream = stats.streams.find((s) => s.name === room && isSent(s) === (side === "send"));
      for (const strip of strips) {
        const source = stream?.sources.find(({ name }) => name === strip.name);
        const level = { room: undefined, source, ambience: stream?.ambience }[strip.kind];
        this.#strips.get(strip.address)?.update(strip, level);
      }
    }
  }

  /** @param {Group[]} groups */
  #buildGroups(groups) {
    this.#strips.clear();
    let sources = 0;
    return groups.map(({ side, room, strips }) => {
      const elements = strips.map((strip) => {
        const tint = strip.kind === "source" ? colour(sources++) : "plain";
        const controls = new StripControls(strip, tint, this.#remote);
        this.#strips.set(strip.address, controls);
        return controls.element;
      });
      const title =
        side === "send"
          ? html("h2", "", "Sent from ", html("b", "", "this room"))
          : html("h2", "", "Heard from ", html("b", "", room));
      return html("div", "group", title, ...elements);
    });
  }
}
