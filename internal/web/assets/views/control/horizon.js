// Finds how fast a model responds, and from that how far and how smoothly to plan.

import { extentOf } from "../../plot/scale.js";
import { mostSteps } from "../scenario.js";
import { inputAt, inputSpan, stateSpan } from "./spans.js";
import { runFrom } from "./start.js";

/** @import { Model } from "../../api/schema.js" */
/** @import { PlanStart } from "./start.js" */

/** @typedef {{inputs: number[], outputs: number[]}} Channels */

const shortestHorizon = 20;
const longestHorizon = 1000;
const longestWithoutBlocks = 80;

/**
 * Returns, for each output, the most that a step over half of any input's range has moved it, in spans.
 * It scales up the response to a smaller step, which stays nearer to the training data.
 * @param {Model} model
 * @param {PlanStart} start
 * @param {Channels} channels
 * @param {AbortSignal} signal
 */
async function stepResponses(model, start, { inputs, outputs }, signal) {
  const share = 0.1;
  const { rows, episodes } = model.data;
  const steps = model.delays + Math.min(Math.max(Math.round(rows / episodes) || 0, 100), longestHorizon); // a log shows nothing slower than itself
  const held = start.previous_u ?? model.inputs.map((_, j) => inputAt(model, j, 0.5));
  /** @param {number[]} u */
  const runUnder = (u) => runFrom(model, start, { inputs: Array(steps).fill(u), outputs }, signal);

  const base = await runUnder(held);
  const responses = outputs.map(() => base.map(() => 0));
  for (const j of inputs) {
    const inwards = held[j] > inputAt(model, j, 0.5) ? -1 : 1;
    const run = await runUnder(held.with(j, held[j] + inwards * share * inputSpan(model, j)));
    outputs.forEach((i, n) => run.slice(0, base.length).forEach((x, k) => {
      const moved = ((0.5 / share) * Math.abs(x[n] - base[k][n])) / stateSpan(model, i);
      responses[n][k] = Math.max(responses[n][k], moved);
    }));
  }
  return responses;
}

/**
 * Returns a horizon, and the cost of moving an input across its range in one step, where an error of a whole span costs 1.
 *
 * Both follow from the rise time, and not from the poles, many of which may be spurious. A response has risen at 80% of
 * its peak or of half a span, whichever is less, so a plant that integrates, rings or runs away has a rise time too.
 * @param {Model} model
 * @param {PlanStart} start
 * @param {Channels} channels
 * @param {AbortSignal} signal
 */
export async function paceOf(model, start, channels, signal) {
  const responses = await stepResponses(model, start, channels, signal);
  const peaks = responses.map((values) => Math.min(0.5, extentOf([0, ...values])[1]));
  const highest = Math.max(...peaks);
  let [deadTime, riseTime] = [Math.max(0, ...channels.inputs.map((j) => model.dead_time?.[j] ?? 0)), 0];
  responses.forEach((values, n) => {
    if (peaks[n] <= 0.1 * highest) return;
    const [begun, risen] = [0.05, 0.8].map((share) => values.findIndex((value) => value >= share * peaks[n]));
    deadTime = Math.max(deadTime, begun);
    riseTime = Math.max(riseTime, risen - begun);
  });

  // A lag of gain g and time constant τ rises in 1.6τ. The cost (gτ/16)² makes its loop four times as fast.
  const settling = Math.max(shortestHorizon, 2.5 * riseTime);
  const [gain, timeConstant] = [2 * highest || 1, settling / 4];
  const affordable = Math.max(shortestHorizon, Math.floor(mostSteps(model) / 8)); // a plan returns all of a field, and the opening tries longer ones
  const horizon = Math.min(longestHorizon, affordable, 5 * Math.ceil((deadTime + settling) / 5));
  return { horizon: Number(horizon.toPrecision(2)), rateCost: ((gain * timeConstant) / 16) ** 2 };
}

/**
 * Returns blocks of growing length, which keep a long plan quick. A short plan needs none.
 * @param {number} horizon
 */
export function movesFor(horizon) {
  if (horizon <= longestWithoutBlocks) return undefined;
  const moves = [];
  for (let length = 1, total = 0; total + length <= horizon; length *= 1.25) {
    moves.push(Math.floor(length));
    total += Math.floor(length);
  }
  return moves;
}
