// The noise of simulated sensors.

import { modelPath } from "../../api/call.js";
import { ask } from "../../api/client.js";
import { inputAt, rms, stateSpan } from "./spans.js";

/** @import { Model, Prediction } from "../../api/schema.js" */

/** The share of its span that a sensor's noise has at least, since a clean simulation shows none. */
const leastNoise = 0.002;

/**
 * Returns a source of standard normal numbers: the Box-Muller transform of a hashed counter.
 * @param {number} seed
 */
export function normalSource(seed) {
  let counter = seed;
  function uniform() {
    counter = (counter + 0x9e3779b9) | 0;
    let bits = Math.imul(counter ^ (counter >>> 16), 0x85ebca6b); // the finalizer of MurmurHash3
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return (((bits ^ (bits >>> 16)) >>> 0) + 0.5) / 2 ** 32;
  }
  return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}

/**
 * Returns a standard deviation for each state's sensor: the model's held-out error of one step.
 * @param {Model} model
 * @param {AbortSignal} signal
 */
export async function usualNoise(model, signal) {
  const { x0, history, u = [] } = model.example;
  const rows = Array.from({ length: 1 + Number(model.feedthrough) }, (_, k) => u[k] ?? model.inputs.map((_, j) => inputAt(model, j, 0.5)));
  const json = { x0, history, u: rows, interval: model.validation.held_out ? 0.68 : undefined };
  /** @type {Prediction} */
  const { lower, upper } = await ask({ path: modelPath(model.id, "predict"), json }, { signal });
  return model.state.map((_, i) => {
    const error = lower?.[1] && upper?.[1] ? (upper[1][i] - lower[1][i]) / 2 : 0;
    return Math.max(error, leastNoise * stateSpan(model, i));
  });
}

/**
 * Returns the field `noise`, which tells the filter of its sensors.
 * @param {Model} model
 * @param {number[]} deviations for each state
 */
export function filterNoise({ rank, state }, deviations) {
  // The modes are orthonormal, so independent noise of one size has that size in each coordinate.
  const entries = rank
    ? Array.from({ length: rank }, (_, n) => [`pod${n + 1}`, rms(deviations)])
    : state.map((name, i) => [name, deviations[i]]);
  return Object.fromEntries(entries);
}
