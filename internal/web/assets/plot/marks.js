// The shapes inside a plot, in pixels. A key names a colour in plot.css.

import { html, svg } from "../dom.js";

/** @import { Scale } from "./scale.js" */

/** @typedef {[number, number]} Point */

/**
 * Browsers drop a path with huge coordinates, as a diverging run has.
 * @param {Point} point
 */
function written(point) {
  return point.map((pixel) => Math.max(-1e6, Math.min(1e6, pixel)).toFixed(2)).join(",");
}

/**
 * Keeps the lowest and highest point in each column of pixels, which draws the same.
 * @param {Point[]} points from left to right
 */
export function thinned(points) {
  /** @type {Point[]} */
  const kept = [];
  for (let first = 0, end = 0; first < points.length; first = end) {
    let [low, high] = [first, first];
    for (; end < points.length && Math.floor(points[end][0]) === Math.floor(points[first][0]); end++) {
      if (points[end][1] < points[low][1]) low = end;
      if (points[end][1] > points[high][1]) high = end;
    }
    const indices = new Set([first, Math.min(low, high), Math.max(low, high), end - 1]);
    kept.push(...[...indices].map((i) => points[i]));
  }
  return kept;
}

/**
 * Draws strokes, but no segment whose ends are both outside the plot. A run that
 * swings ever wider would otherwise hatch the plot.
 * @param {string} key
 * @param {Point[][]} strokes
 * @param {{x: Scale, y: Scale, strong?: boolean}} options
 */
export function line(key, strokes, { x, y, strong }) {
  /** @param {Point} point */
  const isInside = (point) => x.holds(point[0]) && y.holds(point[1]);
  const d = strokes.flatMap((points) =>
    points.map((point, i) => (i > 0 && (isInside(point) || isInside(points[i - 1])) ? "L" : "M") + written(point))).join("");
  return svg("path", { class: strong ? "line strong" : "line", "data-key": key, d });
}

/**
 * Draws many small dots as one shape.
 * @param {string} key
 * @param {Point[]} points
 */
export function specks(key, points) {
  return svg("path", { class: "line specks", "data-key": key, d: points.map((point) => `M${written(point)}Z`).join("") });
}

/**
 * Holds each value until the next, as an input is held.
 * @param {Point[]} points
 * @returns {Point[]}
 */
export function stairs(points) {
  return points.flatMap((point, i) => (i > 0 ? [[point[0], points[i - 1][1]], point] : [point]));
}

/**
 * @param {string} key
 * @param {Point[]} lower
 * @param {Point[]} upper
 */
export function band(key, lower, upper) {
  return svg("polygon", { class: "band", "data-key": key, points: [...lower, ...upper.toReversed()].map(written).join(" ") });
}

/**
 * @param {string} key
 * @param {Point} point
 */
export function dot(key, point, radius = 4) {
  const [cx, cy] = written(point).split(",");
  return svg("circle", { class: "dot", "data-key": key, cx, cy, r: radius });
}

/**
 * Returns a sample of a line, with its name.
 * @param {string} key
 */
export function keyed(key, label = key) {
  const sample = svg("svg", { width: 20, height: 10, "aria-hidden": "true" }, svg("path", { class: "sample", "data-key": key, d: "M1,5H19" }));
  return html("span", { class: "keyed" }, sample, label);
}

/**
 * Returns the index of the point closest to another.
 * @param {Point[]} points
 * @param {Point} target
 */
export function closest(points, [x, y]) {
  let [best, least] = [0, Infinity];
  points.forEach((point, i) => {
    const square = (point[0] - x) ** 2 + (point[1] - y) ** 2;
    if (square < least) [best, least] = [i, square];
  });
  return best;
}
