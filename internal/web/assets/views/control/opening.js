// Chooses the plan that the view opens on. Its reference is one that the model has been seen to reach.

import { ask } from "../../api/client.js";
import { dot } from "../../linear.js";
import { snapped } from "../../plot/scale.js";
import { planCall } from "./goals.js";
import { movesFor, paceOf } from "./horizon.js";
import { recorded } from "./schedule.js";
import { distance, inputAt, inputSpan, isFamiliar, middleState, rms, stateSpan, weightFor } from "./spans.js";
import { recordedInputs, recordedStart, restingStart, steadyState } from "./start.js";

/** @import { Linearization, Model, Plan, Rows } from "../../api/schema.js" */
/** @import { Channels } from "./horizon.js" */
/** @import { PlanStart } from "./start.js" */

/** @typedef {{model: Model, signal: AbortSignal} & Channels} Search the inputs are those that a plan can move */
/** @typedef {{settings: Record<string, string>, explanation: string}} Opening */

/**
 * @typedef {object} Setup
 * @property {PlanStart} start
 * @property {number} horizon
 * @property {number} rateCost
 * @property {boolean} [mayHold] its inputs in blocks, which suits only a stable plant; absent if that is unknown
 */

/** The share of their ranges by which the opening plan moves the signals, at most and at least. */
const [stride, leastStride] = [0.25, 0.02];

/**
 * Returns the furthest that an output is from one state to another, in spans.
 * @param {Search} search
 * @param {number[]} from
 * @param {number[]} to
 */
function gapBetween({ model, outputs }, from, to) {
  return Math.max(...outputs.map((i) => distance(model, i, from[i], to[i]) / stateSpan(model, i)));
}

/**
 * Returns a steady state well inside the training data, or else the most central that it finds there.
 * @param {Search} search
 */
async function restingPoint(search) {
  const { model, inputs, signal } = search;
  /** @type {Linearization | undefined} */
  let best;
  let leastGap = Infinity;
  for (const share of [0.5, 0.4, 0.6, 0.3, 0.7, 0.15, 0.85]) {
    const u = model.inputs.map((_, j) => snapped(inputAt(model, j, inputs.includes(j) ? share : 0.5), inputSpan(model, j)));
    const point = await steadyState(model, u, signal);
    if (!point || !isFamiliar(model, point.x0)) continue;
    const gap = gapBetween(search, point.x0, middleState(model));
    if (gap < leastGap) [best, leastGap] = [point, gap];
    if (gap <= stride) break;
  }
  return best;
}

/**
 * Returns the steady state of other inputs, which move so that their effects add up.
 * @param {Search} search
 * @param {Linearization} rest
 */
async function otherSteadyState(search, { x0, u, gain }) {
  const { model, inputs, outputs, signal } = search;
  if (!gain) return undefined;
  const direction = u.map(() => 0);
  let effect = outputs.map(() => 0);
  for (const j of inputs) {
    const own = outputs.map((i) => (gain[i][j] * inputSpan(model, j)) / stateSpan(model, i));
    const sign = dot(own, effect) < 0 ? -1 : 1;
    direction[j] = sign * inputSpan(model, j);
    effect = effect.map((value, n) => value + sign * own[n]);
  }
  const middle = middleState(model);
  const inwards = dot(effect, outputs.map((i) => (middle[i] - x0[i]) / stateSpan(model, i))) < 0 ? -1 : 1;
  const size = (inwards * stride) / Math.max(1, ...effect.map(Math.abs));
  for (const share of [1, 0.5, -1, -0.5, 0.2, -0.2]) {
    const other = u.map((value, j) => value + share * size * direction[j]);
    const leavesRoom = inputs.every((j) => other[j] >= inputAt(model, j, 0.1) && other[j] <= inputAt(model, j, 0.9));
    const point = leavesRoom && await steadyState(model, other, signal, [x0]);
    if (!point || !isFamiliar(model, point.x0)) continue;
    const gap = gapBetween(search, x0, point.x0);
    if (gap >= leastStride && gap <= 2 * stride) return point.x0;
  }
  return undefined;
}

/**
 * Returns the states of a plan that aims at one state.
 * @param {Search} search
 * @param {Setup} setup
 * @param {number[]} aim
 * @returns {Promise<Rows>}
 */
async function plannedStates({ model, inputs, outputs, signal }, { start, horizon, rateCost, mayHold }, aim) {
  const task = {
    start,
    horizon,
    moves: mayHold ? movesFor(horizon) : undefined,
    states: outputs.map((index) => ({ index, reference: [aim[index]], cost: weightFor(stateSpan(model, index), 1) })),
    inputs: inputs.map((index) => ({ index, rateCost: weightFor(inputSpan(model, index), rateCost) })),
  };
  const guess = start.previous_u && [start.previous_u]; // spares the search for a swing-up
  /** @type {Plan} */
  const plan = await ask(planCall(model, task, 0, { guess }), { signal });
  return plan.states;
}

/**
 * Returns a state at which a plan can hold a plant that has no gain, as when it integrates.
 * Whatever its aim, a long plan spends its middle at the nearest steady state, if the plant has any.
 * @param {Search} search
 * @param {Setup} setup
 */
async function holdableState(search, setup) {
  const { model } = search;
  const { start: { x0 }, horizon } = setup;
  const middle = middleState(model);
  const aim = x0.map((value, i) => value + (value > middle[i] ? -stride : stride) * stateSpan(model, i));
  // A short plan shows cheaply if the plant cannot be kept in the training data, as a car that never stops.
  const short = { ...setup, horizon: 2 * horizon, mayHold: setup.mayHold ?? true };
  const reached = (await plannedStates(search, short, aim)).at(horizon);
  if (!reached || !isFamiliar(model, reached)) return undefined;

  const states = await plannedStates(search, { ...setup, horizon: 8 * horizon }, reached);
  const held = states.at(4 * horizon);
  if (!held || !isFamiliar(model, held)) return undefined;
  const isStill = states.slice(3 * horizon, 5 * horizon).every((x) => gapBetween(search, x, held) < leastStride / 2);
  return isStill && gapBetween(search, x0, held) >= leastStride ? held : undefined;
}

/**
 * Returns a horizon at whose end the plan has settled on a target: the one given, or a multiple.
 * @param {Search} search
 * @param {Setup} setup
 * @param {number[]} target
 */
async function sufficientHorizon(search, setup, target) {
  const tolerance = 0.05 * gapBetween(search, setup.start.x0, target);
  for (const horizon of [1, 2, 4].map((factor) => factor * setup.horizon)) {
    const states = await plannedStates(search, { ...setup, horizon }, target);
    const end = states.slice(Math.floor(0.8 * horizon));
    if (end.every((x) => gapBetween(search, x, target) <= tolerance)) return horizon;
  }
  return 2 * setup.horizon;
}

/**
 * Returns the rate cost at which the recorded inputs' changes cost as much as a small error, so that a plan may be as rough as they are.
 * @param {Search} search
 */
function pathRateCost({ model, inputs }) {
  const rows = recordedInputs(model);
  const changes = inputs.flatMap((j) => rows.slice(1).map((u, k) => (u[j] - rows[k][j]) / inputSpan(model, j)));
  return (leastStride / rms(changes)) ** 2 || Infinity;
}

/**
 * Returns some settings of the form, one for each of some signals.
 * @param {string} name
 * @param {number[]} indices
 * @param {(index: number) => string | number} valueOf
 */
function each(name, indices, valueOf) {
  return Object.fromEntries(indices.map((index) => [`${name}${index}`, String(valueOf(index))]));
}

/**
 * Returns the form's settings for a first plan, and says how they came about.
 * @param {Model} model
 * @param {number[]} outputs the states to give a reference
 * @param {AbortSignal} signal
 * @returns {Promise<Opening>}
 */
export async function openingPlan(model, outputs, signal) {
  const all = [...model.inputs.keys()];
  const measured = all.filter((j) => model.disturbances?.includes(model.inputs[j]));
  const idle = all.filter((j) => inputSpan(model, j) === 0);
  const inputs = all.filter((j) => !measured.includes(j) && !idle.includes(j));
  if (inputs.length === 0) throw new Error("every input is a disturbance, or never moved in the training data");
  const search = { model, inputs, outputs, signal };

  const rest = await restingPoint(search);
  const start = rest ? restingStart(model, rest.x0, rest.u) : recordedStart(model);
  const setup = { start, mayHold: rest?.stable, ...await paceOf(model, start, search, signal) };
  const steady = rest && await otherSteadyState(search, rest);
  const target = steady ?? await holdableState(search, setup);
  const rateCost = target ? setup.rateCost : Math.min(setup.rateCost, pathRateCost(search));
  const weights = {
    ...each("weight", outputs, (i) => weightFor(stateSpan(model, i), 1)),
    ...each("smooth", inputs, (j) => weightFor(inputSpan(model, j), rateCost)),
    ...each("known", idle, (j) => inputAt(model, j, 0)),
  };

  if (!target) {
    const horizon = Math.min(setup.horizon, Math.max(20, Math.floor(recordedInputs(model).length / 2)));
    return {
      settings: { ...weights, ...each("reference", outputs, () => recorded), ...each("known", measured, () => recorded), horizon: String(horizon) },
      explanation: "No steady state to aim at was found in the training data, so this plan follows the model's run under the recorded inputs.",
    };
  }
  const horizon = await sufficientHorizon(search, setup, target);
  const moves = setup.mayHold ? movesFor(horizon) : undefined;
  return {
    settings: {
      ...weights,
      ...each("reference", outputs, (i) => snapped(target[i], stateSpan(model, i) / 5)),
      ...(rest && { from: "rest", ...each("previous", all, (j) => rest.u[j]) }),
      horizon: String(horizon),
      moves: moves?.join(", ") ?? "",
    },
    explanation: `This plan goes from ${rest ? "rest" : "the start of the training data"} to a state that the inputs can hold.`,
  };
}
