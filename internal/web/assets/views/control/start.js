// Where a plan begins: at rest, or where the training data does.

import { modelPath } from "../../api/call.js";
import { ask } from "../../api/client.js";
import { historyFor } from "../scenario.js";
import { isFamiliar, middleState } from "./spans.js";

/** @import { Linearization, Model, Prediction, Rows } from "../../api/schema.js" */

/** @typedef {{x0: number[], history?: {x?: Rows, u?: Rows}, previous_u?: number[]}} PlanStart */

/**
 * Returns the steady state for some inputs, if there is one. It prefers one inside the training data.
 * @param {Model} model
 * @param {number[]} u
 * @param {AbortSignal} signal
 * @param {Rows} guesses the states to search from
 */
export async function steadyState(model, u, signal, guesses = [model.example.x0, middleState(model)]) {
  /** @type {Linearization | undefined} */
  let first;
  for (const x0 of guesses) {
    /** @type {Linearization | undefined} */
    const point = await ask({ path: modelPath(model.id, "linearize"), json: { x0, u, equilibrium: true } }, { signal }).catch((error) => {
      const hasNone = /^(equilibrium|x0):/.test(error.message);
      if (!hasNone) throw error;
    });
    if (point && isFamiliar(model, point.x0)) return point;
    first ??= point;
  }
  return first;
}

/**
 * Returns a start at which the state and the inputs have long been as they are.
 * @param {Model} model
 * @param {number[]} x0
 * @param {number[]} u
 * @returns {PlanStart}
 */
export function restingStart({ delays }, x0, u) {
  const history = delays > 0 ? { x: Array(delays).fill(x0), u: Array(delays).fill(u) } : undefined;
  return { x0, history, previous_u: u };
}

/**
 * Returns the start of the training data, moved to x0. Without delays or feedthrough, it has no last inputs.
 * @param {Model} model
 * @returns {PlanStart}
 */
export function recordedStart(model, x0 = model.example.x0) {
  const { example, feedthrough } = model;
  return { x0, history: historyFor(model, x0), previous_u: feedthrough ? example.u?.[0] : example.history?.u?.at(-1) };
}

/**
 * Returns the inputs that follow the start of the training data.
 * @param {Model} model
 */
export function recordedInputs({ example, feedthrough }) {
  return example.u?.slice(Number(feedthrough)) ?? [];
}

/**
 * Runs the model, and returns the states that the inputs lead to. They end early if it diverges.
 * @param {Model} model
 * @param {PlanStart} start
 * @param {{inputs: Rows, outputs?: number[]}} run a row for each step, and the states to return if not all
 * @param {AbortSignal} signal
 */
export async function runFrom(model, { x0, history, previous_u }, { inputs, outputs }, signal) {
  const u = model.feedthrough ? [previous_u, ...inputs] : inputs;
  const json = { x0, history, u, states: outputs?.map((i) => model.state[i]) };
  /** @type {Prediction} */
  const { states } = await ask({ path: modelPath(model.id, "predict"), json }, { signal });
  return states.slice(1);
}
