// How far the signals ranged in the training data, which gives the scale of every default.

import { inputRange } from "../scenario.js";

/** @import { Model } from "../../api/schema.js" */

/**
 * Returns the length of a turn if a state is an angle, and otherwise Infinity.
 * @param {Model} model
 * @param {number} i
 */
export function periodOf({ data, state }, i) {
  return data.repairs?.angles?.find(({ name }) => name === state[i])?.period ?? Infinity;
}

/**
 * Returns the width of a state's range: at most a turn, and 1 if the state never moved.
 * @param {Model} model
 * @param {number} i
 */
export function stateSpan(model, i) {
  return Math.min(model.range.upper[i] - model.range.lower[i], periodOf(model, i)) || 1;
}

/**
 * @param {Model} model
 * @param {number} j
 */
export function inputSpan(model, j) {
  const [low, high] = inputRange(model, j);
  return high - low;
}

/**
 * Returns the value that is a share of the way through an input's range.
 * @param {Model} model
 * @param {number} j
 * @param {number} share
 */
export function inputAt(model, j, share) {
  return inputRange(model, j)[0] + share * inputSpan(model, j);
}

/** @param {Model} model */
export function middleState({ range }) {
  return range.lower.map((low, i) => (low + range.upper[i]) / 2);
}

/**
 * Tells whether a state is within the range of the training data, or very near it.
 * @param {Model} model
 * @param {number[]} x
 */
export function isFamiliar(model, x) {
  const { lower, upper } = model.range;
  return x.every((value, i) => Math.max(lower[i] - value, value - upper[i]) <= 0.02 * stateSpan(model, i));
}

/**
 * Returns the distance between two values of a state. An angle's is taken the short way round.
 * @param {Model} model
 * @param {number} i
 * @param {number} a
 * @param {number} b
 */
export function distance(model, i, a, b) {
  const period = periodOf(model, i);
  const gap = Math.abs(a - b) % period;
  return Math.min(gap, period - gap);
}

/**
 * Returns the weight at which an error of one whole span has the given cost.
 * @param {number} span
 * @param {number} cost
 */
export function weightFor(span, cost) {
  return Number((cost / (span || 1) ** 2).toPrecision(1));
}

/** @param {number[]} values */
export function rms(values) {
  return Math.sqrt(values.reduce((sum, value) => sum + value ** 2, 0) / values.length);
}
