// The form for a closed loop: its length, its sensors' noise and its load.

import { html } from "../../dom.js";
import { choice, field, numberInput } from "../../parts/controls.js";
import { commonUnit, titled, unitOf } from "../../units.js";
import { isField } from "../grid.js";
import { numberOf } from "./fields.js";
import { longestSchedule } from "./schedule.js";
import { inputSpan, rms } from "./spans.js";

/** @import { Model } from "../../api/schema.js" */
/** @import { Attributes } from "../../dom.js" */
/** @import { Task } from "./goals.js" */
/** @import { Conditions } from "./loop.js" */

/**
 * Returns enough steps to settle, and again after a load, and to come through the references.
 * A path is left while the horizon is still on it, since its last entry may be no place to rest.
 * @param {Model} model
 * @param {Task} task
 */
function usualSteps(model, { horizon, states }) {
  const deadTime = Math.max(0, ...(model.dead_time ?? []));
  const settling = Math.min(Math.max(2 * horizon + 4 * deadTime, 100), 400);
  const lists = states.map(({ reference = [] }) => reference).filter(({ length }) => length > 1);
  const listed = Math.max(0, ...lists.map(({ length }) => length));
  const isPath = lists.some((values) => values.length > horizon && values.at(-2) !== values.at(-3));
  if (isPath) return Math.min(settling, Math.max(listed - horizon, horizon));
  return Math.max(settling, Math.min(longestSchedule, listed && listed + horizon));
}

/**
 * @param {Model} model
 * @param {URLSearchParams} settings
 */
export function conditionsForm(model, settings) {
  /** @type {(name: string, attributes?: Attributes) => HTMLInputElement} */
  const entry = (name, attributes) => numberInput(name, settings.get(name), attributes);
  const steps = entry("steps", { min: 1, max: longestSchedule, step: 1 });
  const seed = entry("seed", { min: 0, step: 1, placeholder: 1 });
  const sensors = isField(model)
    ? [{ label: titled("Noise", commonUnit(model, model.state)), input: entry("noise", { min: 0 }) }]
    : model.state.map((name, i) => ({ label: titled(`Noise of ${name}`, unitOf(model, name)), input: entry(`noise${i}`, { min: 0 }) }));
  const loaded = choice({ name: "load" }, [["", "no input"], ...model.inputs.map((name, j) => [String(j), name])], settings.get("load"));
  const [size, onset] = [entry("loadsize"), entry("loadfrom", { min: 0, step: 1 })];
  const loadFields = html("div", { class: "contents" });

  const element = html("form", { class: "conditions" },
    ...sensors.map(({ label, input }) => field(label, input)),
    field("Steps", steps),
    field("Seed", seed),
    field("Hidden load on", loaded),
    loadFields);

  function refresh() {
    const j = Number(loaded.value);
    const sizeField = field(titled("Load", unitOf(model, model.inputs[j])), size);
    size.placeholder = String(Number((inputSpan(model, j) / 10 || 1).toPrecision(1)));
    loadFields.replaceChildren(...(loaded.value ? [sizeField, field("From step", onset)] : []));
  }
  function halve() {
    onset.placeholder = String(Math.floor((numberOf(steps) ?? 0) / 2));
  }
  loaded.onchange = refresh;
  steps.onchange = halve;
  refresh();

  return {
    element,

    /**
     * Shows the defaults.
     * @param {Task} task
     * @param {number[]} noise for each state
     */
    suggest(task, noise) {
      const levels = isField(model) ? [rms(noise)] : noise;
      sensors.forEach(({ input }, n) => (input.placeholder = String(Number(levels[n].toPrecision(2)))));
      steps.placeholder = String(usualSteps(model, task));
      halve();
    },

    /** @returns {Conditions} */
    conditions() {
      /** @param {HTMLInputElement} input */
      const read = (input) => numberOf(input) ?? 0;
      return {
        steps: read(steps),
        noise: model.state.map((_, i) => read(sensors[isField(model) ? 0 : i].input)),
        seed: read(seed),
        load: loaded.value ? { input: Number(loaded.value), size: read(size), from: read(onset) } : undefined,
      };
    },
  };
}
