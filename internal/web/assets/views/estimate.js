// The estimate tab: filters a log, and scores the plant against the model.

import { modelPath, nameList } from "../api/call.js";
import { html } from "../dom.js";
import { abridged, rounded } from "../format.js";
import { field, numberInput } from "../parts/controls.js";
import { statePicker } from "../parts/picker.js";
import { card, figures, table } from "../parts/table.js";
import { extentOf } from "../plot/scale.js";
import { Timeline } from "../plot/timeline.js";
import { clockOf, labelOf, quantity, unitOf } from "../units.js";
import { isField } from "./grid.js";
import { measurementsView } from "./measurements.js";
import { column } from "./scenario.js";

/** @import { Estimates, Model } from "../api/schema.js" */
/** @import { Signal } from "../plot/timeline.js" */
/** @import { Purpose } from "./measurements.js" */

/** A score above this marks a plant that has changed, as it does for the server's alert. */
const alarm = 3;

/** @param {number | null} score */
function verdict(score) {
  if (score === null) return "not scored";
  return score > alarm ? "changed" : "as fitted";
}

/**
 * @param {Model} model
 * @param {Estimates} estimates
 * @returns {Signal[]}
 */
function plottedSignals(model, { state, states, deviations, readings, score }) {
  return state.map((name, i) => {
    const values = column(states, i);
    /** @param {number} times the deviation */
    const shifted = (times) => values.map((value, k) => value + times * deviations[k][i]);
    const own = score[i];
    return {
      name: labelOf(model, name),
      caption: html("div", { class: "caption" },
        html("strong", { class: "title" }, labelOf(model, name)),
        html("span", { class: (own ?? 0) > alarm ? "own poor" : "own" }, own === null ? verdict(own) : `score ${rounded(own, 3)}, ${verdict(own)}`)),
      plausible: extentOf(values),
      series: [
        { key: "sample", label: "reading", values: readings.map((row) => row[i] ?? NaN), scattered: true, strong: true },
        { key: "estimate", label: "estimate, with two deviations", values, interval: { lower: shifted(-2), upper: shifted(2) } },
      ],
    };
  });
}

/**
 * @param {Model} model
 * @param {Estimates} estimates
 */
function disturbanceCard(model, { disturbance }) {
  const found = Object.entries(disturbance).filter(([, size]) => size !== 0);
  const explanation = "A lasting error that the filter can tell from chance, at the end of the log.";
  return found.length > 0 && card("Disturbances", explanation, table("Disturbances", found, [
    { title: "Signal", cell: ([name]) => name },
    { title: "Size", numeric: true, cell: ([name, size]) => quantity(size, unitOf(model, name)) },
    { title: "Acts", cell: ([name]) => (model.inputs.includes(name) ? "as if added to the input" : "on the state in every step") },
  ]));
}

/** @param {Estimates} estimates */
function headline({ state, score, readings }) {
  const worst = score.indexOf(extentOf(score.map((value) => value ?? NaN))[1]);
  const highest = score[worst] ?? null;
  const missing = readings.reduce((sum, row) => sum + row.filter((value) => value === null).length, 0);
  return figures([
    ["The plant is", verdict(highest)],
    highest !== null && [state.length > 1 ? `Highest score: ${state[worst]}` : "Score", rounded(highest, 3)],
    ["Rows", readings.length.toLocaleString("en")],
    missing > 0 && ["Missing readings", missing.toLocaleString("en")],
  ]);
}

/**
 * Returns fields for the sensors' noise. A reduced model takes it by coordinates, which no user knows.
 * @param {Model} model
 * @param {URLSearchParams} settings
 */
function noiseFields(model, settings) {
  const names = model.rank || isField(model) ? [] : model.state;
  const inputs = names.map((_, i) => numberInput(`noise${i}`, settings.get(`noise${i}`), { min: 0, placeholder: "as in the fit" }));
  return {
    element: html("details", { class: "noise", hidden: names.length === 0, open: inputs.some(({ value }) => value) },
      html("summary", {}, "Sensor noise, as a standard deviation"),
      html("div", { class: "fields compact" }, ...inputs.map((input, i) => field(labelOf(model, names[i]), input)))),
    settings: () => Object.fromEntries(inputs.map(({ name, value }) => [name, value])),
    option() {
      const given = inputs.flatMap(({ value }, i) => (value ? [[names[i], Number(value)]] : []));
      return given.length > 0 && JSON.stringify(Object.fromEntries(given));
    },
  };
}

/**
 * @param {Model} model
 * @param {URLSearchParams} settings
 * @param {AbortSignal} left aborts when the user leaves the tab
 */
export function estimateTab(model, settings, left) {
  const noise = noiseFields(model, settings);
  const picker = isField(model) && statePicker(model, settings, () => view.repeat());
  const pickedStates = () => picker && nameList(picker.indices().map((i) => model.state[i]));
  const warmup = numberInput("warmup", settings.get("warmup"), { min: model.delays + 1, step: 1, placeholder: String(model.delays + 1) });

  /** @type {Purpose<Estimates>} */
  const purpose = {
    tab: "estimate",
    verb: "Filter",
    invitation: [
      "Drop a log to filter, or choose one",
      `Readings of ${[abridged(model.state), ...model.inputs].join(", ")}, which may be noisy or missing. The score tells whether the plant still behaves as it was fitted.`,
    ],
    fields: [field("Warm-up", warmup)],
    extra: { element: noise.element, settings: () => ({ ...noise.settings(), show: picker && picker.setting() }) },
    request: (query) => ({
      call: { path: modelPath(model.id, "estimate"), query: { ...query, noise: noise.option(), states: pickedStates() } },
      forPlots: { readings: true },
    }),
    report(estimates, { doubts }) {
      const steps = estimates.states.map((_, step) => step);
      const timeline = new Timeline().show({ steps, clock: clockOf(model), signals: plottedSignals(model, estimates) });
      timeline.note(`A score is the squared error of free runs over its held-out value: about 1 for the plant that was fitted, and above ${alarm} for one that has changed.`);
      return [headline(estimates), picker && picker.element, timeline.element, disturbanceCard(model, estimates), doubts];
    },
  };
  const view = measurementsView(model, settings, left, purpose);
  return view.element;
}
