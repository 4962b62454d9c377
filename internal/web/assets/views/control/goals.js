// What a plan should achieve, and the request that asks for it.

import { modelPath } from "../../api/call.js";
import { stretchOf } from "./schedule.js";

/** @import { Model, Rows } from "../../api/schema.js" */
/** @import { Schedule } from "./schedule.js" */
/** @import { PlanStart } from "./start.js" */

/**
 * The goals of one state or input.
 * @typedef {object} Goal
 * @property {number} index among the states, or among the inputs
 * @property {Schedule} [reference]
 * @property {number} [cost]
 * @property {Schedule} [price]
 * @property {[Schedule, Schedule]} [limits]
 * @property {number} [limitCost]
 * @property {number} [rateCost]
 * @property {[number, number]} [rateLimits]
 * @property {Schedule} [known]
 */

/**
 * @typedef {object} Task
 * @property {PlanStart} start
 * @property {number} horizon
 * @property {number[]} [moves]
 * @property {boolean} [estimate]
 * @property {Goal[]} states those that are shown
 * @property {Goal[]} inputs all of them
 */

/**
 * Returns the blocks that fit into the horizon. The last of them lasts to it.
 * @param {number[]} moves
 * @param {number} horizon
 */
function movesWithin(moves, horizon) {
  const kept = [];
  let left = horizon;
  for (const length of moves) {
    if (left <= 0) break;
    kept.push(Math.min(length, left));
    left -= length;
  }
  return kept;
}

/**
 * Returns the request for a task's plan.
 * @param {Model} model
 * @param {Task} task
 * @param {number} step how far a closed loop has come along the schedules
 * @param {{guess?: Rows, noise?: Record<string, number>}} further fields
 */
export function planCall(model, { start, horizon, moves, estimate, states, inputs }, step = 0, further = {}) {
  const named = [
    ...states.map((goal) => ({ name: model.state[goal.index], goal })),
    ...inputs.map((goal) => ({ name: model.inputs[goal.index], goal })),
  ];
  /**
   * @template Value
   * @param {(goal: Goal) => Value | undefined} valueOf
   */
  function byName(valueOf) {
    const entries = named.map(({ name, goal }) => [name, valueOf(goal)]).filter(([, value]) => value !== undefined);
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  }
  /** @param {Schedule} [schedule] */
  const ahead = (schedule) => schedule && stretchOf(schedule, step, horizon);

  const json = {
    horizon,
    reference: byName(({ reference }) => ahead(reference)),
    cost: byName(({ cost }) => cost),
    linear_cost: byName(({ price }) => ahead(price)),
    limits: byName(({ limits }) => limits?.map(ahead)), // JSON writes NaN as null
    limit_cost: byName(({ limitCost }) => limitCost),
    rate_cost: byName(({ rateCost }) => rateCost),
    rate_limits: byName(({ rateLimits }) => rateLimits),
    known: byName(({ known }) => ahead(known)),
    moves: moves && movesWithin(moves, horizon),
    estimate: estimate || undefined,
    ...further,
    ...start,
  };
  return { path: modelPath(model.id, "control"), json };
}
