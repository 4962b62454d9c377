// What to predict: the form, its place in the URL, and the request that it stands for.

import { modelPath } from "../api/call.js";
import { plural } from "../format.js";
import { choice, field, numberInput } from "../parts/controls.js";
import { labelOf } from "../units.js";
import { fieldBudget } from "./field.js";
import { isField } from "./grid.js";

/** @import { Call } from "../api/call.js" */
/** @import { Model, Reprojector, Rows } from "../api/schema.js" */
/** @import { Extent } from "../plot/scale.js" */

/**
 * @typedef {object} Scenario
 * @property {number[]} x0
 * @property {number} steps
 * @property {Rows} [u]
 * @property {{x?: Rows, u?: Rows}} [history]
 * @property {number} [interval]
 */

/**
 * Returns the most steps that a browser can hold and draw at ease.
 * @param {Model} model
 */
export function mostSteps({ state }) {
  return Math.min(50_000, Math.ceil((10 * fieldBudget) / state.length));
}

/**
 * Returns about as many steps as the model has seen in a row.
 * @param {Model} model
 */
function usualSteps({ example, data, feedthrough, state }) {
  const most = Math.min(2000, Math.ceil(fieldBudget / state.length));
  const recorded = (example.u?.length ?? 0) - Number(feedthrough);
  if (example.u?.length) return Math.min(most, recorded > 1 ? recorded : 100);
  return data.episodes ? Math.min(most, Math.max(20, Math.round(data.rows / data.episodes))) : most;
}

/**
 * @param {Rows} rows
 * @param {number} i
 */
export function column(rows, i) {
  return rows.map((row) => row[i]);
}

/**
 * Returns what an input covered in the training data.
 * @param {Model} model
 * @param {number} i
 * @returns {Extent}
 */
export function inputRange({ input_range }, i) {
  return [input_range?.lower[i] ?? 0, input_range?.upper[i] ?? 0];
}

/**
 * Returns the example's history, moved with the start, or the model would see a jump between them.
 * @param {Model} model
 * @param {number[]} x0
 */
export function historyFor({ example }, x0) {
  const x = example.history?.x?.map((row) => row.map((value, i) => value + (x0[i] - example.x0[i])));
  return x?.length ? { ...example.history, x } : undefined;
}

/**
 * @param {Model} model
 * @param {URLSearchParams} settings
 */
export function scenarioForm(model, settings) {
  const { example, validation } = model;
  /** @param {string} name */
  const listed = (name) => settings.get(name)?.split(",") ?? [];
  // One point of a field is not moved alone.
  const starts = isField(model) ? [] : model.state.map((_, i) => numberInput("x0", listed("x0")[i] ?? example.x0[i], { required: true }));
  const levels = model.inputs.map((_, i) => numberInput("u", listed("u")[i], { placeholder: "recorded" }));
  const steps = numberInput("steps", settings.get("steps") ?? usualSteps(model), { min: 1, max: mostSteps(model), step: 1, required: true });
  const reachesFar = (validation.horizons ?? []).some((horizon) => horizon > 1);
  const interval = choice({ name: "interval", disabled: !validation.held_out },
    [["off"], ["0.5", "50%"], ["0.9", "90%"], ["0.95", "95%"]], settings.get("interval") ?? (reachesFar && !isField(model) ? "0.9" : "off"));

  return {
    fields: [
      ...starts.map((input, i) => field(`Start ${labelOf(model, model.state[i])}`, input)),
      ...levels.map((input, i) => field(`Input ${labelOf(model, model.inputs[i])}`, input)),
      field("Steps", steps),
      field("Interval", interval),
    ],

    /** @param {Map<number, number>} values by the index of the state */
    moveStart(values) {
      for (const [i, value] of values) starts[i].value = String(value);
    },

    settings: () => ({
      x0: starts.map((input) => input.value).join(","),
      u: levels.some((input) => input.value) && levels.map((input) => input.value).join(","),
      steps: steps.value,
      interval: interval.value,
    }),

    /** @returns {Scenario} */
    scenario() {
      const x0 = example.x0.map((value, i) => starts[i]?.valueAsNumber ?? value);
      const recorded = example.u ?? [];
      const u = levels.length === 0 ? undefined : Array.from({ length: steps.valueAsNumber + Number(model.feedthrough) }, (_, k) =>
        levels.map((input, i) => (input.value ? input.valueAsNumber : recorded[Math.min(k, recorded.length - 1)][i])));
      return { x0, steps: steps.valueAsNumber, u, history: historyFor(model, x0), interval: Number(interval.value) || undefined };
    },
  };
}

/**
 * Says where the start, the inputs and the history come from.
 * @param {Model} model
 */
export function scenarioHint(model) {
  const { example, delays, feedthrough } = model;
  const recorded = example.u?.length ? plural(example.u.length - Number(feedthrough), "step") : "";
  return [
    isField(model) ? "The run starts where the training data does. Click a picture to plot that state." : "Click a portrait to move the start. Its shaded box is the training range.",
    recorded && `Inputs follow the training data for ${recorded} and then hold; enter a number for a constant one.`,
    delays > 0 && !isField(model) && `The history of ${plural(delays, "sample")} moves with the start.`,
  ].filter(Boolean).join(" ");
}

/**
 * @param {Model} model
 * @param {Scenario} scenario
 * @param {Reprojector} reprojector
 * @returns {Call}
 */
export function predictCall(model, { x0, steps, u, history, interval }, reprojector) {
  const path = modelPath(model.id, "predict");
  if (u || history || isField(model)) return { path, query: { steps, reprojector, interval }, json: { x0, u, history } };
  return { path, query: { x0: x0.join(","), steps, reprojector, interval } };
}
