// The response tab: steps and frequencies about an operating point.

import { modelPath } from "../api/call.js";
import { ask } from "../api/client.js";
import { fill, html } from "../dom.js";
import { complex, rounded } from "../format.js";
import { stepResponse } from "../linear.js";
import { command } from "../parts/command.js";
import { choice, field, numberInput, watch } from "../parts/controls.js";
import { attempt, freshWarnings, warnings } from "../parts/notices.js";
import { statePicker } from "../parts/picker.js";
import { card, figures, table } from "../parts/table.js";
import { extentOf, snapped } from "../plot/scale.js";
import { Timeline } from "../plot/timeline.js";
import { modelLink, record, successiveSignals } from "../route.js";
import { clockOf, frequencyUnit, labelOf, quantity, quotientUnit, titled, unitOf } from "../units.js";
import { bodeCard } from "./bode.js";
import { column, inputRange, mostSteps, predictCall } from "./scenario.js";

/** @import { Linearization, Model, Prediction, Rows } from "../api/schema.js" */
/** @import { Scenario } from "./scenario.js" */

const unsteady = "the model has no steady state for these inputs, as when a state integrates them, so the steps and the Bode plot are from the start of the training data";

/**
 * Returns about how many steps the responses take to settle, or to show that they do not.
 * @param {Rows} responses
 * @param {boolean} stable
 */
function settlingOf(responses, stable) {
  const steps = responses.map((values) => {
    const [low, high] = extentOf(values);
    return values.findLastIndex((value) => Math.abs(value - values[values.length - 1]) > 0.02 * (high - low));
  });
  return stable ? Math.max(20, 10 * Math.ceil(0.13 * Math.max(...steps))) : 100;
}

/**
 * Returns a run that rests at the operating point until one input changes.
 * @param {Model} model
 * @param {Linearization} point
 * @param {{input: number, change: number, steps: number}} step
 * @returns {Scenario}
 */
function stepScenario({ delays, feedthrough }, { x0, u }, { input, change, steps }) {
  const stepped = u.with(input, u[input] + change);
  return {
    x0,
    steps,
    u: [...(feedthrough ? [u] : []), ...Array(steps).fill(stepped)], // with feedthrough, row 0 is part of the start
    history: delays > 0 ? { x: Array(delays).fill(x0), u: Array(delays).fill(u) } : undefined,
  };
}

/**
 * @param {Model} model
 * @param {Linearization} system
 */
function poleCard(model, { poles }) {
  const lasting = poles.filter(({ re, im }) => im >= 0 && Math.hypot(re, im) > 1e-3);
  return lasting.length > 0 && card("Poles", "At the operating point, slowest first.", table("Poles", lasting, [
    { title: titled("Frequency", frequencyUnit(model)), numeric: true, cell: ({ frequency }) => rounded(Math.abs(frequency)) },
    { title: "Damping", numeric: true, cell: ({ damping }) => rounded(damping, 3) },
    { title: titled("Time constant", clockOf(model).timeUnit), numeric: true, cell: ({ time_constant }) => (time_constant === null ? "no decay" : rounded(time_constant, 3)) },
    { title: "Pole", numeric: true, cell: (pole) => complex(pole, "±") },
  ]));
}

/**
 * @param {Model} model
 * @param {URLSearchParams} settings
 * @param {AbortSignal} left aborts when the user leaves the tab
 */
export function responseTab(model, settings, left) {
  const ranges = model.inputs.map((_, i) => inputRange(model, i));
  /** @param {number} share of the way through each input's range */
  const levelsAt = (share) => ranges.map(([low, high]) => snapped(low + share * (high - low), 10 * (high - low)));
  const levels = levelsAt(0.5).map((level, i) => numberInput("u", settings.get("u")?.split(",")[i] ?? level, { required: true }));
  const stepped = choice({ name: "input" }, model.inputs.map((name, i) => [String(i), name]), settings.get("input"));
  const size = numberInput("size", settings.get("size"));
  const length = numberInput("steps", settings.get("steps"), { min: 1, max: mostSteps(model), step: 1 });
  const form = html("form", { class: "fields compact settings" },
    ...levels.map((input, i) => field(`Hold ${labelOf(model, model.inputs[i])} at`, input)),
    levels.length > 1 && field("Step in", stepped), field("Step size", size), field("Steps", length),
    html("p", { class: "hint" }, "The model rests at its steady state for these inputs. Where its steps leave the dashed lines, it is not linear."));
  const picker = statePicker(model, settings, update);
  const timeline = new Timeline();
  const [problem, results, request] = [html("div"), html("div", { class: "stack results live" }), html("div", { class: "stack last" })];
  const nextSignal = successiveSignals(left);

  /**
   * @param {number[]} u
   * @param {AbortSignal} signal
   */
  async function linearize(u, signal) {
    const json = { x0: model.example.x0, u, equilibrium: true };
    const call = { path: modelPath(model.id, "linearize"), json };
    /** @type {Linearization} */
    const system = await ask(call, { signal }).catch((error) => {
      // A system that integrates has no steady state, but still a response.
      if (!error.message.startsWith("equilibrium:")) throw error;
      json.equilibrium = false;
      return ask(call, { signal });
    });
    const own = freshWarnings(model, system.warnings);
    const doubts = json.equilibrium ? own : [unsteady, ...own.filter((text) => !text.includes("equilibrium=true"))];
    return { call, system, doubts, isSteady: json.equilibrium };
  }

  /**
   * Moves the inputs off the middle of their range, if that brings their steady state into the training data.
   * @param {AbortSignal} signal
   */
  async function findFamiliarPoint(signal) {
    for (const u of [0.5, 0.7, 0.3].map(levelsAt)) {
      const { system, isSteady } = await linearize(u, signal);
      if (!isSteady) return;
      if (system.x0.every((value, i) => value >= model.range.lower[i] && value <= model.range.upper[i])) {
        levels.forEach((input, i) => (input.valueAsNumber = u[i]));
        return;
      }
    }
  }

  /** @param {boolean} isFirstVisit */
  async function respond(isFirstVisit) {
    const signal = nextSignal();
    if (isFirstVisit) await findFamiliarPoint(signal);
    const { call, system, doubts, isSteady } = await linearize(levels.map((input) => input.valueAsNumber), signal);
    const [input, outputs] = [Number(stepped.value), picker.indices()];
    const span = ranges[input][1] - ranges[input][0] || Math.abs(system.u[input]) || 1;
    const usualSize = Number((span / 10).toPrecision(1));
    const settling = Math.min(mostSteps(model), settlingOf(stepResponse(system, { input, outputs, samples: 2000 }), system.stable));
    [size.placeholder, length.placeholder] = [String(usualSize), String(settling)];
    const [change, steps] = [size.valueAsNumber || usualSize, length.valueAsNumber || settling];

    const changes = [change, -change];
    const inputUnit = unitOf(model, model.inputs[input]);
    const labels = changes.map((change) => `${model.inputs[input]} to ${quantity(system.u[input] + change, inputUnit, 4)}`);
    /** @type {Prediction[]} */
    const runs = await Promise.all(changes.map((change) =>
      ask(predictCall(model, stepScenario(model, system, { input, change, steps }), model.reprojector), { signal })));
    const unit = stepResponse(system, { input, outputs, samples: steps + 1 }).map((values) => (model.feedthrough ? [0, ...values.slice(0, -1)] : values));
    timeline.show({
      steps: unit[0].map((_, step) => step),
      clock: clockOf(model),
      signals: outputs.map((i, j) => ({
        name: labelOf(model, model.state[i]),
        plausible: extentOf([model.range.lower[i], model.range.upper[i], system.x0[i]]),
        series: [
          ...runs.map(({ states }, k) => ({ key: `series-${k}`, label: labels[k], values: column(states, i), strong: true })),
          ...(isSteady ? changes : []).map((change) => ({ key: "linear", label: "linearized", values: unit[j].map((value) => system.x0[i] + change * value) })),
        ],
      })),
    });
    const { gain, x0 } = system;
    const stability = system.stable ? "stable" : "not stable";
    const headline = figures([
      ["Operating point", isSteady ? stability : "not steady"],
      ...outputs.flatMap((i) => /** @type {([string, string] | false)[]} */ ([
        [model.state[i], quantity(x0[i], unitOf(model, model.state[i]), 4)],
        gain !== undefined && [`Gain to ${model.state[i]}`, quantity(gain[i][input], quotientUnit(unitOf(model, model.state[i]), inputUnit))],
      ])),
    ]);
    const warned = runs.findIndex((run) => run.warnings.length > 0); // the other step would say much the same
    fill(results, headline,
      html("div", { class: "pair response" }, timeline.element, bodeCard(model, system, { input, outputs, settling })),
      warnings([...doubts, ...(runs[warned]?.warnings.map((text) => `${labels[warned]}: ${text}`) ?? [])]));
    fill(request, poleCard(model, system), command(call));
    results.ariaBusy = "false";
  }

  function run(isFirstVisit = false) {
    results.ariaBusy = "true";
    attempt(problem, () => respond(isFirstVisit));
  }

  function update() {
    const u = levels.map((input) => input.value).join(",");
    record(modelLink(model.id, "response", { u, input: levels.length > 1 && stepped.value, size: size.value, steps: length.value, show: picker.setting() }));
    run();
  }

  watch(form, update);
  if (form.checkValidity()) run(!settings.has("u"));
  else fill(problem, warnings(["this link's settings cannot be used; correct them in the form"]));
  return html("div", { class: "stack" }, form, picker.element, problem, results, request);
}
