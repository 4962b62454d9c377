// The frame of every plot: its axes, and read-outs by pointer or keyboard.

import { fill, html, svg } from "../dom.js";
import { dot, keyed } from "./marks.js";
import { scaleOf, ticksOf } from "./scale.js";

/** @import { Point } from "./marks.js" */
/** @import { Axis, Scale } from "./scale.js" */

/**
 * @typedef {object} Readout
 * @property {string} title
 * @property {{key?: string, label: string, value: string}[]} rows
 * @property {{key: string, point: Point}[]} dots
 * @property {number} x the pixel that it belongs to
 */

/**
 * @typedef {object} Drawing
 * @property {SVGElement[]} marks
 * @property {HTMLCanvasElement} [picture] fills the frame, under the marks
 * @property {number} count of the samples that can be read out
 * @property {(pointer: Point) => number} nearest
 * @property {(sample: number) => Readout} readout
 */

/**
 * @typedef {object} Scene
 * @property {string} description for those who cannot see it
 * @property {Axis} x
 * @property {Axis} y
 * @property {(x: Scale, y: Scale) => Drawing} draw
 * @property {HTMLElement} [caption] stands above the plot, in place of the title of y
 * @property {number} [margin] the least on the left, to line up stacked plots
 * @property {number} [aspect] the plot's width over its height
 * @property {(x: number, y: number) => void} [onPick] takes a click
 * @property {(from: number, to: number) => void} [onSweep] takes a drag along x
 */

const letterWidth = 6.6;

/** A plot fills the box that CSS gives it, and draws itself anew when that changes. */
export class Plot {
  #canvas = svg("svg", { "aria-hidden": "true" });
  #cursor = svg("g");
  #readout = html("div", { class: "readout", hidden: true });
  /** @type {Scene | undefined} */
  #scene;
  /** @type {{drawing: Drawing, x: Scale, y: Scale, left: number, right: number, top: number, bottom: number} | undefined} */
  #frame;
  #sample = -1;
  /** @type {number | undefined} */
  #sweepStart;

  /** @param {string} kind a class of plot.css */
  constructor(kind) {
    const element = html("div", { class: `plot ${kind}`, role: "group", tabindex: 0 }, this.#canvas, this.#readout);
    this.element = element;
    new ResizeObserver(() => this.#draw()).observe(element);
    element.onpointerdown = (event) => this.#press(event);
    element.onpointermove = (event) => this.#move(event);
    element.onpointerup = (event) => this.#release(event);
    element.onpointerleave = (event) => event.pointerType === "mouse" && this.#read(-1);
    element.onblur = element.onpointercancel = () => this.#read(-1);
    element.onclick = (event) => this.#pick(event);
    element.onkeydown = (event) => this.#step(event);
  }

  /** @param {Scene} scene */
  show(scene) {
    this.#scene?.caption?.remove();
    if (scene.caption) this.element.append(scene.caption);
    this.#scene = scene;
    this.element.ariaLabel = `${scene.description}. The arrow keys read out values.`;
    this.element.style.setProperty("--aspect", String(scene.aspect ?? ""));
    this.#draw();
    return this;
  }

  #draw() {
    const scene = this.#scene;
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!scene || !width) return;
    const title = scene.caption ? "" : scene.y.label;
    const top = 6 + (scene.caption?.offsetHeight ?? (title ? 14 : 0));
    let bottom = height - (scene.x.label ? 36 : 20);
    const yTicks = ticksOf(scene.y, (bottom - top) / Math.max(24, height / 11));
    let left = Math.max(scene.margin ?? 0, 10 + letterWidth * Math.max(2, ...yTicks.map(({ text }) => text.length)));
    let right = width - 10;
    if (scene.aspect) {
      const length = Math.min(right - left, (bottom - top) * scene.aspect);
      left += (right - left - length) / 2;
      [right, bottom] = [left + length, top + length / scene.aspect];
    }
    const longest = Math.max(2, ...ticksOf(scene.x, 8).map(({ text }) => text.length));
    const xTicks = ticksOf(scene.x, Math.min(12, (right - left) / (letterWidth * longest + 18)));
    const [x, y] = [scaleOf(scene.x, left, right), scaleOf(scene.y, bottom, top)];
    const drawing = scene.draw(x, y);
    this.#frame = { drawing, x, y, left, right, top, bottom };

    const box = { x: left, y: top, width: Math.max(right - left, 1), height: Math.max(bottom - top, 1) };
    this.element.querySelector("canvas")?.remove();
    if (drawing.picture) {
      Object.assign(drawing.picture.style, { left: `${left}px`, top: `${top}px`, width: `${box.width}px`, height: `${box.height}px` });
      this.element.prepend(drawing.picture);
    }
    fill(this.#canvas,
      ...xTicks.map(({ value, text }) => svg("g", { class: "tick x" },
        svg("line", { x1: x.at(value), x2: x.at(value), y1: top, y2: bottom }),
        svg("text", { x: Math.min(x.at(value), width - (letterWidth * text.length) / 2), y: bottom + 15 }, text))),
      ...yTicks.map(({ value, text }) => svg("g", { class: "tick y" },
        svg("line", { x1: left, x2: right, y1: y.at(value), y2: y.at(value) }),
        svg("text", { x: left - 6, y: y.at(value) + 4 }, text))),
      svg("rect", { class: "frame", ...box }),
      svg("text", { class: "title x", x: (left + right) / 2, y: bottom + 31 }, scene.x.label),
      svg("text", { class: "title y", x: left, y: top - 7 }, title),
      svg("svg", { ...box, viewBox: Object.values(box).join(" ") }, ...drawing.marks, this.#cursor)); // it clips
    this.#read(-1);
  }

  /** @param {number} sample or -1 for none */
  #read(sample) {
    const frame = this.#frame;
    this.#sample = sample;
    this.#readout.hidden = !frame || sample < 0 || sample >= frame.drawing.count;
    if (!frame || this.#readout.hidden) return fill(this.#cursor);
    const { title, rows, dots, x } = frame.drawing.readout(sample);
    fill(this.#cursor,
      svg("line", { class: "rule", x1: x, x2: x, y1: frame.top, y2: frame.bottom }),
      ...dots.map(({ key, point }) => dot(key, point)));
    fill(this.#readout, html("strong", {}, title),
      ...rows.flatMap(({ key, label, value }) => [key ? keyed(key, label) : html("span", {}, label), html("span", { class: "numeric" }, value)]));
    const [room, size] = [this.element.clientWidth, this.#readout.offsetWidth];
    this.#readout.style.left = `${Math.max(0, Math.min(room - size, x > room / 2 ? x - size - 12 : x + 12))}px`;
  }

  /**
   * @param {MouseEvent} event
   * @returns {Point}
   */
  #pointer(event) {
    const { left, top } = this.#canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  /** @param {PointerEvent} event */
  #press(event) {
    this.#move(event);
    if (!this.#scene?.onSweep || event.pointerType !== "mouse" || event.button !== 0) return;
    this.#sweepStart = this.#pointer(event)[0];
    this.element.setPointerCapture(event.pointerId);
  }

  /** @param {PointerEvent} event */
  #move(event) {
    if (!this.#frame) return;
    const { drawing, top, bottom } = this.#frame;
    const pointer = this.#pointer(event);
    this.#readout.ariaLive = "off";
    this.#read(drawing.nearest(pointer));
    if (this.#sweepStart === undefined) return;
    const [from, to] = [this.#sweepStart, pointer[0]].sort((a, b) => a - b);
    this.#cursor.append(svg("rect", { class: "sweep", x: from, y: top, width: to - from, height: bottom - top }));
  }

  /** @param {PointerEvent} event */
  #release(event) {
    if (!this.#frame || this.#sweepStart === undefined) return;
    const [from, to] = [this.#sweepStart, this.#pointer(event)[0]].sort((a, b) => a - b);
    this.#sweepStart = undefined;
    if (to - from > 6) this.#scene?.onSweep?.(this.#frame.x.valueAt(from), this.#frame.x.valueAt(to));
  }

  /** @param {MouseEvent} event */
  #pick(event) {
    if (!this.#frame) return;
    const { x, y, left, right, top, bottom } = this.#frame;
    const [px, py] = this.#pointer(event);
    const isInside = px >= left && px <= right && py >= top && py <= bottom;
    if (isInside) this.#scene?.onPick?.(x.valueAt(px), y.valueAt(py));
  }

  /** @param {KeyboardEvent} event */
  #step(event) {
    const count = this.#frame?.drawing.count ?? 0;
    const stride = event.shiftKey ? Math.ceil(count / 20) : 1;
    /** @type {Record<string, number | undefined>} */
    const targets = {
      ArrowLeft: Math.max(0, this.#sample - stride),
      ArrowRight: Math.min(count - 1, this.#sample + stride),
      Home: 0,
      End: count - 1,
      Escape: -1,
    };
    const target = targets[event.key];
    if (target === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    this.#readout.ariaLive = "polite";
    this.#read(target);
  }
}
