// A phase portrait for each run, side by side on the same axes.

import { fill, html, svg } from "../dom.js";
import { rounded } from "../format.js";
import { closest, dot, keyed, line } from "../plot/marks.js";
import { Plot } from "../plot/plot.js";
import { extentOf, padded, snapped, tameExtent } from "../plot/scale.js";
import { comparable, summaries } from "../reprojectors.js";
import { labelOf } from "../units.js";

/** @import { Model, Prediction, Reprojector, Rows } from "../api/schema.js" */
/** @import { Point } from "../plot/marks.js" */
/** @import { Axis, Extent } from "../plot/scale.js" */

/**
 * @typedef {object} Coordinate
 * @property {Axis} axis
 * @property {(rows: Rows) => number[]} of
 * @property {Extent} trained what the training data covers
 */

/**
 * @param {Model} model
 * @param {Prediction[]} runs
 * @param {number} index of a state; an index past the last stands for the first state's change in a step
 * @returns {Coordinate}
 */
function coordinate(model, runs, index) {
  const { state, range } = model;
  if (index >= state.length) {
    /** @param {Rows} rows */
    const of = (rows) => rows.slice(1).map((row, k) => row[0] - rows[k][0]);
    const changes = runs.map(({ states }) => of(states));
    const span = range.upper[0] - range.lower[0];
    const extent = padded(tameExtent(changes, [-span / 2, span / 2]));
    return { of, trained: extent, axis: { label: `${labelOf(model, state[0])}: change in a step`, extent } };
  }
  /** @param {Rows} rows */
  const of = (rows) => rows.map((row) => row[index]);
  /** @type {Extent} */
  const trained = [range.lower[index], range.upper[index]];
  const plausible = extentOf([...trained, runs[0].states[0][index]]);
  const extent = padded(extentOf([...plausible, ...tameExtent(runs.map(({ states }) => of(states)), plausible)]));
  return { of, trained, axis: { label: labelOf(model, state[index]), extent } };
}

/**
 * Returns the furthest that two runs of one length are apart.
 * @param {Prediction} run
 * @param {Prediction} reference
 */
function gapBetween(run, reference) {
  return extentOf(reference.states.map((row, k) => Math.sqrt(row.reduce((sum, value, i) => sum + (value - run.states[k][i]) ** 2, 0))))[1];
}

/**
 * Tells whether two runs differ by no more than rounding and a solver's tolerance.
 * @param {Prediction} run
 * @param {Prediction} reference
 */
export function areAlike(run, reference) {
  const [low, high] = extentOf(reference.states.flatMap(extentOf));
  return run.states.length === reference.states.length && gapBetween(run, reference) <= 1e-9 * Math.max(-low, high);
}

/**
 * @param {Prediction} run
 * @param {Prediction} reference
 */
function verdict(run, reference) {
  if (run.status === "diverged") return `Diverges at step ${run.states.length.toLocaleString("en")}`;
  if (run === reference) {
    const { solves, iterations } = run.solver;
    return solves ? `${rounded(iterations / solves, 2)} Newton iterations a step` : "Needs no iteration";
  }
  if (reference.status === "diverged") return "Does not diverge";
  return areAlike(run, reference) ? `The same as ${reference.reprojector}` : `Strays up to ${rounded(gapBetween(run, reference), 2)} from ${reference.reprojector}`;
}

/**
 * @param {Model} model
 * @param {{onSelect: (name: Reprojector) => void, onStart: (values: Map<number, number>) => void}} handlers
 */
export function portraits(model, { onSelect, onStart }) {
  const cards = comparable(model).map((name) => {
    const radio = html("input", { type: "radio", name: "reprojector", value: name });
    radio.onchange = () => onSelect(name);
    const [plot, footer] = [new Plot("portrait"), html("footer", {}, "\u00a0")];
    const element = html("div", { class: "card", "data-key": name },
      html("label", {}, radio, keyed(name), name === model.reprojector && html("span", { class: "badge" }, "default"),
        html("span", { class: "hint" }, summaries.get(name))),
      plot.element, footer);
    return { name, element, radio, plot, footer };
  });
  const element = html("div", { class: "portraits", role: "group", "aria-label": "Reprojector" });

  /**
   * @param {Prediction[]} runs in the order of comparable
   * @param {Prediction} reference
   * @param {number[]} indices of the states across and up
   */
  function show(runs, reference, indices) {
    const [across, up] = indices.map((index) => coordinate(model, runs, index));
    const shown = cards.filter(({ name }) => runs.some(({ reprojector }) => reprojector === name));
    if (shown.length !== element.children.length || !shown[0].element.isConnected) fill(element, ...shown.map((card) => card.element));
    runs.forEach((run, i) => {
      const { radio, plot, footer } = shown[i];
      radio.checked = run === reference;
      footer.textContent = verdict(run, reference);
      footer.classList.toggle("diverged", run.status === "diverged");
      plot.show({
        description: `Phase portrait with the reprojector ${run.reprojector}`,
        x: across.axis,
        y: up.axis,
        onPick(...values) {
          const picked = [across, up].map(({ axis }, j) => /** @type {const} */ ([indices[j], snapped(values[j], (axis.extent[1] - axis.extent[0]) / 2)]));
          onStart(new Map(picked.filter(([index]) => index < model.state.length)));
        },
        draw(x, y) {
          const [xs, ys] = [across.of(run.states), up.of(run.states)];
          /** @type {(xs: number[], ys: number[]) => Point[]} */
          const pointsOf = (xs, ys) => ys.map((value, k) => [x.at(xs[k]), y.at(value)]);
          const points = pointsOf(xs, ys);
          const [[left, right], [bottom, top]] = [across.trained.map(x.at), up.trained.map(y.at)];
          return {
            marks: [
              svg("rect", { class: "trained", x: left, y: top, width: right - left, height: bottom - top }),
              ...(run === reference ? [] : [line("reference", [pointsOf(across.of(reference.states), up.of(reference.states))], { x, y })]),
              line(run.reprojector, [points], { x, y }),
              ...points.slice(0, 1).map((point) => dot("start", point)),
            ],
            count: points.length,
            nearest: (pointer) => closest(points, pointer),
            readout: (k) => ({
              title: `step ${k}`,
              x: points[k][0],
              dots: [{ key: run.reprojector, point: points[k] }],
              rows: [{ label: across.axis.label, value: rounded(xs[k], 5) }, { label: up.axis.label, value: rounded(ys[k], 5) }],
            }),
          };
        },
      });
    });
  }

  return { element, show };
}
