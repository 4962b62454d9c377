// Stacks one plot a signal over a common time axis, with a legend and zoom.

import { fill, html } from "../dom.js";
import { button } from "../parts/controls.js";
import { instant, timeLabel } from "../units.js";
import { lines } from "./lines.js";
import { keyed } from "./marks.js";
import { Plot } from "./plot.js";
import { extentOf, padded, tameExtent } from "./scale.js";

/** @import { Clock } from "../units.js" */
/** @import { Series } from "./lines.js" */
/** @import { Extent } from "./scale.js" */

/**
 * @typedef {object} Signal
 * @property {string} name
 * @property {Series[]} series
 * @property {HTMLElement} [caption] stands in place of the name
 * @property {Extent} [plausible] where its data lies; by default where the first series does
 */

/** @typedef {{steps: number[], clock: Clock, restarts?: Set<number>, signals: Signal[]}} Recording */

/** More plots than these stand side by side, where there is room. */
const mostStacked = 6;

export class Timeline {
  #legend = html("div", { class: "legend", role: "group", "aria-label": "Lines to show" });
  #window = html("span", { class: "hint", role: "status" });
  #stack = html("div");
  #note = html("p", { class: "hint" });
  /** @type {Plot[]} */
  #plots = [];
  /** @type {Set<string>} */
  #hidden;
  /** @type {Recording} */
  #recording = { steps: [], clock: { timeUnit: "" }, signals: [] };
  #first = 0;
  #last = 0;

  /** @param {string[]} hidden the keys of lines that are off at first */
  constructor(hidden = []) {
    this.#hidden = new Set(hidden);
    /** @type {(label: string, title: string, from: number, to: number) => HTMLElement} */
    const mover = (label, title, from, to) => button(label, () => {
      const span = this.#last - this.#first;
      this.#zoom(this.#first + from * span, this.#first + to * span);
    }, { title, "aria-label": title });
    const zoom = html("div", { class: "zoom", role: "group", "aria-label": "Time axis" }, this.#window,
      mover("←", "Earlier", -0.75, 0.25),
      mover("−", "Zoom out", -0.5, 1.5),
      mover("+", "Zoom in, or drag across a plot", 0.25, 0.75),
      mover("→", "Later", 0.75, 1.75),
      button("All", () => this.#zoom(0, this.#recording.steps.length)));
    this.element = html("section", { class: "card timeline" }, html("div", {}, this.#legend, this.#stack, zoom, this.#note));
  }

  /** @param {string} text to stand under the plots */
  note(text) {
    this.#note.textContent = text;
  }

  /**
   * Keeps the zoom unless the length changes.
   * @param {Recording} recording
   * @param {number} span how many samples to show at first
   */
  show(recording, span = recording.steps.length) {
    const { steps, signals } = recording;
    if (steps.length !== this.#recording.steps.length) [this.#first, this.#last] = [0, Math.min(span, steps.length - 1)];
    this.#recording = recording;
    if (this.#plots.length !== signals.length) {
      this.#plots = signals.map(() => new Plot("signal"));
      fill(this.#stack, ...this.#plots.map((plot) => plot.element));
    }
    this.#stack.classList.toggle("tiled", signals.length > mostStacked);
    const labels = new Map(signals.flatMap(({ series }) => series).map(({ key, label = key }) => [key, label]));
    fill(this.#legend, ...[...labels].map(([key, label]) => this.#toggle(key, label)));
    this.#draw();
    return this;
  }

  /**
   * @param {string} key
   * @param {string} label
   */
  #toggle(key, label) {
    const box = html("input", { type: "checkbox", value: key, checked: !this.#hidden.has(key) });
    box.onchange = () => {
      if (this.#hidden.has(key)) this.#hidden.delete(key);
      else this.#hidden.add(key);
      this.#draw();
    };
    return html("label", {}, box, keyed(key, label));
  }

  /**
   * @param {number} from a sample
   * @param {number} to a later one
   */
  #zoom(from, to) {
    const end = this.#recording.steps.length - 1;
    const span = Math.min(Math.max(Math.round(to - from), 4), end);
    this.#first = Math.max(0, Math.min(Math.round(from), end - span));
    this.#last = this.#first + span;
    this.#draw();
  }

  #draw() {
    const { steps, clock, restarts, signals } = this.#recording;
    const { dt } = clock;
    const positions = steps.map((step) => step * (dt ?? 1));
    /** @param {number} sample */
    const title = (sample) => `step ${steps[sample]}${dt ? `, ${instant(clock, steps[sample])}` : ""}`;
    /** @param {number[]} values */
    const inView = (values) => values.slice(this.#first, this.#last + 1);
    /** @param {number} position */
    const sampleAt = (position) => Math.max(0, positions.findLastIndex((other) => other <= position));

    const [from, to, end] = [this.#first, this.#last, -1].map((sample) => steps.at(sample)?.toLocaleString("en"));
    this.#window.textContent = this.#last - this.#first < steps.length - 1 ? `steps ${from} to ${to} of ${end}` : "";
    signals.forEach(({ name, caption, series, plausible = extentOf(inView(series[0].values)) }, i) => {
      const shown = series.filter(({ key }) => !this.#hidden.has(key));
      const runs = shown.flatMap(({ values, interval }) => [values, interval?.lower ?? [], interval?.upper ?? []]).map(inView);
      const hasTitle = i === signals.length - 1 || signals.length > mostStacked;
      this.#plots[i].show({
        description: `${name} over time`,
        x: { label: hasTitle ? timeLabel(clock) : "", extent: padded(extentOf(inView(positions)), 0), whole: !dt },
        y: { label: name, extent: padded(tameExtent(runs, plausible)) },
        caption,
        margin: 46,
        draw: lines({ positions, title, restarts }, shown, [this.#first, this.#last]),
        onSweep: (from, to) => this.#zoom(sampleAt(from), sampleAt(to) + 1),
      });
    });
  }
}
