// A model knows its states as a list. Many of them may be a field on a line, or on a grid.

import { field, numberInput } from "../parts/controls.js";
import { lines } from "../plot/lines.js";
import { cellAt, picture } from "../plot/picture.js";
import { extentOf, padded } from "../plot/scale.js";
import { commonUnit } from "../units.js";

/** @import { Grid, Model } from "../api/schema.js" */
/** @import { Series } from "../plot/lines.js" */
/** @import { Palette, Raster } from "../plot/picture.js" */
/** @import { Scene } from "../plot/plot.js" */

/** @param {Model} model */
export function isField({ state }) {
  return state.length > 16;
}

/**
 * Tells whether the states are many and of one kind, so that one error can stand for them all.
 * @param {Model} model
 */
export function isOneQuantity(model) {
  return isField(model) && Boolean(model.rank || model.data.columns?.grid || commonUnit(model, model.state));
}

/**
 * Finds the length of a grid's rows by its seams: the values jump from the end of a row
 * to the start of the next, while each is close to the one a row later.
 * @param {number[][]} snapshots
 * @returns {number} 0 if they seem to lie on a line
 */
export function guessWidth(snapshots) {
  const count = snapshots[0].length;
  /** @type {(first: number, stride: number, lag: number) => number} */
  const meanJump = (first, stride, lag) => {
    let [sum, terms] = [0, 0];
    for (let i = first; i + lag < count; i += stride) {
      for (const values of snapshots) sum += Math.abs(values[i + lag] - values[i]);
      terms++;
    }
    return sum / terms;
  };
  const usual = meanJump(0, 1, 1);
  for (let width = 4; width <= count / 4; width++) {
    if (count % width !== 0) continue;
    const hasSeams = meanJump(width - 1, width, 1) > 2 * usual;
    const rowsLineUp = meanJump(0, 1, width) < 0.7 * meanJump(0, 1, Math.floor(width / 2));
    if (hasSeams && rowsLineUp) return width;
  }
  return 0;
}

/**
 * The width for each model, which holds across its tabs.
 * @type {WeakMap<Model, number>}
 */
const widths = new WeakMap();

/**
 * Returns the shape of the grid, which is undefined for a line. Unless the data gave
 * it, the shape is guessed, and there is a field to set its width.
 * @param {Model} model
 * @param {() => void} onChange
 * @returns {{element: HTMLElement | false, shape: () => Grid | undefined}}
 */
export function gridField(model, onChange) {
  const { state, example, range, data } = model;
  const given = data.columns?.grid;
  if (given && given.rows * given.columns === state.length) return { element: false, shape: () => given };

  let width = widths.get(model) ?? guessWidth([example.x0, range.lower, range.upper]);
  const input = numberInput("width", width || "", { min: 2, max: state.length / 2, step: 1, placeholder: "a line" });
  input.onchange = () => {
    input.setCustomValidity(state.length % input.valueAsNumber ? `It must divide the ${state.length} states.` : "");
    if (!input.reportValidity()) return;
    width = input.valueAsNumber || 0;
    widths.set(model, width);
    onChange();
  };
  return {
    element: field("Grid width", input),
    shape: () => (width ? { rows: state.length / width, columns: width, column_major: false } : undefined),
  };
}

/**
 * Shows one value for each state, on a grid.
 * @param {Model} model
 * @param {number[]} values
 * @param {{title: string, shape: Grid, palette: Palette, onState?: (index: number) => void}} options
 * @returns {Scene}
 */
export function gridScene({ state }, values, { title, shape, palette, onState }) {
  const { rows, columns, column_major } = shape;
  /** @type {(column: number, row: number) => number} */
  const indexAt = (column, row) => (column_major ? column * rows + row : row * columns + column);
  /** @type {Raster} */
  const raster = {
    columns, rows, across: [0.5, columns + 0.5], up: [0.5, rows + 0.5],
    valueAt: (column, row) => values[indexAt(column, row)],
    title: (column, row) => `${state[indexAt(column, row)]}, row ${row + 1}, column ${column + 1}`,
  };
  return {
    description: `${title}, on the grid`,
    x: { label: "", extent: raster.across, whole: true },
    y: { label: title, extent: raster.up, whole: true },
    aspect: Math.max(0.5, Math.min(4, columns / rows)),
    draw: picture(raster, palette),
    onPick(x, y) {
      const [column, row] = cellAt(raster, x, y);
      onState?.(indexAt(column, row));
    },
  };
}

/**
 * Shows values along the list of states.
 * @param {Model} model
 * @param {Series[]} series
 * @param {string} title
 * @returns {Scene}
 */
export function profileScene({ state }, series, title, extent = extentOf(series.flatMap(({ values }) => values))) {
  return {
    description: `${title}, along the states`,
    x: { label: "state", extent: [1, state.length], whole: true },
    y: { label: title, extent: padded(extent) },
    draw: lines({ positions: state.map((_, i) => i + 1), title: (i) => state[i] }, series),
  };
}
