// Closes the loop through the API: the model plays the plant, and each step plans anew from noisy readings.

import { ask } from "../../api/client.js";
import { planCall } from "./goals.js";
import { filterNoise, normalSource } from "./noise.js";
import { runFrom } from "./start.js";

/** @import { Model, Plan, Rows } from "../../api/schema.js" */
/** @import { Task } from "./goals.js" */
/** @import { PlanStart } from "./start.js" */

/**
 * @typedef {object} Conditions
 * @property {number} steps
 * @property {number[]} noise the standard deviation of each state's sensor
 * @property {number} seed
 * @property {{input: number, size: number, from: number}} [load] is added to an input from a step on, and the controller is not told
 */

/**
 * The samples so far, from the start on.
 * @typedef {{states: Rows, readings: Rows, inputs: Rows, plan: Plan}} Progress
 */

/** The filter gets so many rows beyond the model's delays, unless a field's would have too many numbers. */
const [usualRows, fewestRows, mostNumbers] = [100, 10, 20_000];

/** The states and inputs of one side of the loop, sample by sample. */
class Log {
  /**
   * @param {Model} model
   * @param {PlanStart} start
   * @param {(x: number[]) => number[]} sense
   */
  constructor({ feedthrough }, { x0, history, previous_u }, sense = (x) => x) {
    this.x = [...(history?.x ?? []), x0].map(sense);
    this.u = [...(history?.u ?? []), ...(feedthrough && previous_u ? [previous_u] : [])];
    this.lastInputs = previous_u;
  }

  /**
   * @param {number[]} u
   * @param {number[]} x the state that u has led to
   */
  add(u, x) {
    this.u.push(u);
    this.x.push(x);
    this.lastInputs = u;
  }

  /**
   * Returns the present as a start.
   * @param {number} rows the most that its history has
   * @returns {PlanStart}
   */
  start(rows) {
    const now = this.x.length - 1;
    const first = Math.max(0, now - rows);
    const history = first < now ? { x: this.x.slice(first, now), u: this.u.slice(first, now) } : undefined;
    return { x0: this.x[now], history, previous_u: this.lastInputs };
  }
}

/**
 * Yields after each step.
 * @param {Model} model
 * @param {Task} task
 * @param {Conditions} conditions
 * @param {AbortSignal} signal
 * @returns {AsyncGenerator<Progress>}
 */
export async function* closedLoop(model, task, { steps, noise, seed, load }, signal) {
  const normal = normalSource(seed);
  /** @param {number[]} x */
  const sense = (x) => x.map((value, i) => value + noise[i] * normal());
  const [plant, controller] = [new Log(model, task.start), new Log(model, task.start, sense)];
  const past = plant.x.length - 1;
  const rows = model.delays + Math.max(fewestRows, Math.min(usualRows, Math.floor(mostNumbers / model.state.length)));
  const tuning = { noise: filterNoise(model, noise) };
  /** @type {Rows | undefined} */
  let guess;

  for (let step = 0; step < steps; step++) {
    const call = planCall(model, { ...task, start: controller.start(rows), estimate: true }, step, { ...tuning, guess });
    /** @type {Plan} */
    const plan = await ask(call, { signal });
    guess = plan.u.length > 1 ? plan.u.slice(1) : plan.u;
    const applied = plan.u[Number(model.feedthrough)];
    const acting = load && step >= load.from ? applied.with(load.input, applied[load.input] + load.size) : applied;
    const [x] = await runFrom(model, plant.start(model.delays), { inputs: [acting] }, signal);
    if (!x) throw new Error(`The simulated plant diverged at step ${step + 1}.`);
    plant.add(acting, x);
    controller.add(applied, sense(x));
    yield { states: plant.x.slice(past), readings: controller.x.slice(past), inputs: controller.u.slice(past), plan };
  }
}
