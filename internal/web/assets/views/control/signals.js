// Lays out a plan or a closed loop for plotting, beside its references and limits.

import { extentOf } from "../../plot/scale.js";
import { clockOf, labelOf } from "../../units.js";
import { column, inputRange } from "../scenario.js";
import { entryAt } from "./schedule.js";

/** @import { Model, Rows } from "../../api/schema.js" */
/** @import { Series } from "../../plot/lines.js" */
/** @import { Recording, Signal } from "../../plot/timeline.js" */
/** @import { Task } from "./goals.js" */
/** @import { Schedule } from "./schedule.js" */

/** @typedef {Omit<Series, "values"> & {rows: Rows}} Curves one for each state, or for each input, from sample 0 on */

/**
 * @param {Model} model
 * @param {Task} task
 * @param {{length: number, states: Curves[], inputs: Curves[]}} run whose curves may end before its length, in steps
 * @returns {Recording}
 */
export function recordingOf(model, task, { length, states, inputs }) {
  const steps = Array.from({ length: length + 1 }, (_, step) => step);
  /** @type {(schedule: Schedule, first: number) => number[]} */
  const sampled = (schedule, first) => steps.map((step) => entryAt(schedule, Math.min(step - first, length - 1)));
  /** @type {(limits: Schedule[], first: number) => Series[]} */
  const limitLines = (limits, first) => limits
    .filter((side) => side.some(Number.isFinite))
    .map((side) => ({ key: "limit", values: sampled(side, first), held: true }));
  /** @type {(name: string, series: Series[]) => Signal} */
  const signal = (name, series) => ({ name, series, plausible: extentOf(series.flatMap(({ values }) => values)) });

  // Entry 0 of a schedule belongs to the first input that is planned, and to the state that it leads to.
  const stateSignals = task.states.map(({ index, reference, limits = [] }) => signal(labelOf(model, model.state[index]), [
    ...states.map(({ rows, ...look }) => ({ ...look, values: column(rows, index) })),
    ...(reference ? [{ key: "target", label: "reference", values: sampled(reference, 1) }] : []),
    ...limitLines(limits, 1),
  ]));
  const inputSignals = task.inputs.map(({ index, limits, known }) => {
    const isDisturbance = model.disturbances?.includes(model.inputs[index]);
    const trained = known || isDisturbance ? [] : inputRange(model, index).map((side) => [side]);
    return signal(`${labelOf(model, model.inputs[index])} (${isDisturbance ? "disturbance" : "input"})`, [
      ...inputs.map(({ rows, ...look }) => {
        const held = [...rows, ...rows.slice(-1)].slice(0, length + 1); // the last input lasts a step too
        return { ...look, values: column(held, index), held: true };
      }),
      ...limitLines(limits ?? trained, Number(model.feedthrough)),
    ]);
  });
  return { steps, clock: clockOf(model), signals: [...stateSignals, ...inputSignals] };
}
