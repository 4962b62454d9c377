// The control tab: plans the inputs that take the states to a reference, within limits.

import { modelPath } from "../api/call.js";
import { ask } from "../api/client.js";
import { fill, html } from "../dom.js";
import { rounded } from "../format.js";
import { command } from "../parts/command.js";
import { watch } from "../parts/controls.js";
import { attempt, warnings } from "../parts/notices.js";
import { statePicker } from "../parts/picker.js";
import { optionsOf } from "../parts/reading.js";
import { figures } from "../parts/table.js";
import { extentOf } from "../plot/scale.js";
import { Timeline } from "../plot/timeline.js";
import { modelLink, record, successiveSignals } from "../route.js";
import { clockOf } from "../units.js";
import { goalForm } from "./goals.js";
import { column, inputRange } from "./scenario.js";

/** @import { Model, Plan } from "../api/schema.js" */
/** @import { Series } from "../plot/lines.js" */
/** @import { Signal } from "../plot/timeline.js" */
/** @import { Goals } from "./goals.js" */

/**
 * @param {Model} model
 * @param {Goals} goals
 * @param {Plan} plan
 * @param {number[]} indices of the states to show
 * @returns {Signal[]}
 */
function plottedSignals(model, { reference, limits }, { states, u }, indices) {
  const [references, boxes] = [new Map(Object.entries(reference)), new Map(Object.entries(limits))];
  /** @type {(key: string, label: string, level?: number | null) => Series[]} */
  const level = (key, label, level) => (typeof level === "number" ? [{ key, label, values: states.map(() => level) }] : []);
  /** @type {(name: string, series: Series[]) => Signal} */
  const signal = (name, series) => ({ name, series, plausible: extentOf(series.flatMap(({ values }) => values)) });
  return [
    ...indices.map((i) => signal(model.state[i], [
      { key: "plan", values: column(states, i), strong: true },
      ...level("target", "reference", references.get(model.state[i])),
      ...(boxes.get(model.state[i]) ?? []).flatMap((limit) => level("limit", "limit", limit)),
    ])),
    ...model.inputs.map((name, i) => signal(`${name} (input)`, [
      { key: "input", values: states.map((_, k) => u[Math.min(k, u.length - 1)][i]), held: true },
      ...(boxes.get(name) ?? inputRange(model, i)).flatMap((limit) => level("limit", "limit", limit)),
    ])),
  ];
}

/**
 * @param {Model} model
 * @param {URLSearchParams} settings
 * @param {AbortSignal} left aborts when the user leaves the tab
 */
export function controlTab(model, settings, left) {
  const picker = statePicker(model, settings, () => {
    form.layOut();
    update();
  });
  const form = goalForm(model, settings, picker.indices);
  const timeline = new Timeline();
  const [problem, results, request] = [html("div"), html("div", { class: "stack results live" }), html("div", { class: "last" })];
  const nextSignal = successiveSignals(left);

  function run() {
    results.ariaBusy = "true";
    attempt(problem, async () => {
      const [goals, signal] = [form.goals(), nextSignal()];
      if (Object.keys(goals.reference).length === 0) throw new Error("Give a state a reference, for the plan to aim at.");
      const call = { path: modelPath(model.id, "control"), json: goals };
      /** @type {Plan} */
      const plan = await ask(call, { signal });
      timeline.show({ steps: plan.states.map((_, step) => step), clock: clockOf(model), signals: plottedSignals(model, goals, plan, picker.indices()) });
      timeline.note("A plan is only as good as the model: its limits hold for the model's states, not for the plant's.");
      const next = plan.u[Number(model.feedthrough)] ?? [];
      fill(results,
        figures([
          ["Plan", plan.status],
          ["Apply next", next.map((value, i) => `${model.inputs[i]} = ${rounded(value)}`).join(", ")],
          ["Cost", rounded(plan.cost, 3)],
          plan.status === "infeasible" && ["Past a limit by", rounded(plan.violation, 3)],
        ]),
        timeline.element,
        warnings(plan.warnings));
      fill(request, command(call));
      results.ariaBusy = "false";
    });
  }

  function update() {
    record(modelLink(model.id, "control", { ...optionsOf(form.element), show: picker.setting() }));
    run();
  }

  watch(form.element, update);
  if (form.element.checkValidity()) run();
  else fill(problem, warnings(["this link's settings cannot be used; correct them in the form"]));
  return html("div", { class: "stack" }, picker.element, html("div", { class: "planner" }, form.element, html("div", { class: "stack" }, problem, results)), request);
}
