// The units of a model's signals and of its time, for axes and tables.

import { rounded } from "./format.js";

/** @import { Model } from "./api/schema.js" */

/** @typedef {Pick<Model, "dt" | "data">} Described a model, or the outline of its data */
/** @typedef {{dt?: number, timeUnit: string}} Clock */

/**
 * Returns the unit of a state, an input or the time column, or "" if the data gave none.
 * @param {Described} model
 * @param {string} name
 */
export function unitOf({ data }, name) {
  const units = data.columns?.units ?? {};
  const unit = Object.hasOwn(units, name) ? units[name] : "";
  return unit === "-" ? "" : unit;
}

/**
 * Adds a unit to a title that lacks it.
 * @param {string} title
 * @param {string} unit
 */
export function titled(title, unit) {
  const hasUnit = title.endsWith(`[${unit}]`) || title.endsWith(`(${unit})`);
  return unit && !hasUnit ? `${title} [${unit}]` : title;
}

/**
 * Returns a signal's name with its unit, as in "T1 [°C]".
 * @param {Described} model
 * @param {string} name
 */
export function labelOf(model, name) {
  return titled(name, unitOf(model, name));
}

/**
 * Writes a number with its unit.
 * @param {number} value
 * @param {string} unit
 */
export function quantity(value, unit, digits = 3) {
  return unit ? `${rounded(value, digits)}\u00a0${unit}` : rounded(value, digits);
}

/**
 * Returns the unit that all of some signals share, or "".
 * @param {Model} model
 * @param {string[]} names
 */
export function commonUnit(model, names) {
  // The description of a field lists only its first states' units.
  const units = new Set(names.slice(0, 100).map((name) => unitOf(model, name)));
  return units.size === 1 ? [...units][0] : "";
}

/**
 * Returns the unit of a quotient, or "" unless both units are known.
 * @param {string} above
 * @param {string} below
 */
export function quotientUnit(above, below) {
  if (!above || !below) return "";
  return /[/ ·*]/.test(below) ? `${above}/(${below})` : `${above}/${below}`;
}

/**
 * Returns the model's time step and the unit of its times: "steps" without a time step, and "" if unknown.
 * @param {Described} model
 * @returns {Clock}
 */
export function clockOf(model) {
  return { dt: model.dt, timeUnit: model.dt ? unitOf(model, model.data.columns?.time ?? "") : "steps" };
}

/**
 * Returns the title of a time axis.
 * @param {Clock} clock
 */
export function timeLabel({ dt, timeUnit }) {
  return dt ? titled("time", timeUnit) : "step";
}

/**
 * Says when a step is.
 * @param {Clock} clock
 * @param {number} step
 */
export function instant({ dt, timeUnit }, step) {
  return dt ? `t = ${quantity(step * dt, timeUnit, 6)}` : `step ${step}`;
}

/** @param {Model} model */
export function frequencyUnit(model) {
  const { dt, timeUnit } = clockOf(model);
  if (/^s(ec(ond)?s?)?$/i.test(timeUnit)) return "Hz";
  return `cycles per ${dt ? timeUnit || "unit of time" : "step"}`;
}
