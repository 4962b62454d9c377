// The control tab: plans the inputs that take the states to a reference, within limits, and simulates that loop.

import { ask } from "../api/client.js";
import { fill, html } from "../dom.js";
import { rounded } from "../format.js";
import { command } from "../parts/command.js";
import { watch } from "../parts/controls.js";
import { attempt, freshWarnings, warnings } from "../parts/notices.js";
import { statePicker } from "../parts/picker.js";
import { figures } from "../parts/table.js";
import { Timeline } from "../plot/timeline.js";
import { modelLink, record, successiveSignals } from "../route.js";
import { commonUnit, labelOf, quantity } from "../units.js";
import { goalForm } from "./control/form.js";
import { planCall } from "./control/goals.js";
import { openingPlan } from "./control/opening.js";
import { recordingOf } from "./control/signals.js";
import { simulationCard } from "./control/simulation.js";

/** @import { Model, Plan } from "../api/schema.js" */
/** @import { Task } from "./control/goals.js" */

const caveat = "A plan is only as good as the model: its limits hold for the model's states, not for the plant's.";

/**
 * @param {Model} model
 * @param {Task} task
 * @param {Plan} plan
 */
function headline(model, task, { status, u, cost, violation }) {
  const next = u[Number(model.feedthrough)] ?? [];
  const planned = task.inputs.filter(({ rateCost }) => rateCost !== undefined);
  const moves = planned.map(({ index }) => `${labelOf(model, model.inputs[index])}\u00a0=\u00a0${rounded(next[index])}`);
  const limited = task.states.filter(({ limits }) => limits).map(({ index }) => model.state[index]);
  const mayExceed = status === "infeasible" || task.states.some(({ limitCost }) => limitCost !== undefined);
  return figures([
    ["Plan", status],
    ["Cost", rounded(cost, 3)],
    mayExceed && ["Past a limit by", quantity(violation, commonUnit(model, limited))],
    ["Apply next", moves.join(", ")],
  ]);
}

/** @param {Task} task */
function hasAim({ states, inputs }) {
  return states.some(({ reference, limits, price }) => reference || limits || price) || inputs.some(({ price }) => price);
}

/**
 * @param {Model} model
 * @param {URLSearchParams} settings
 * @param {AbortSignal} left aborts when the user leaves the tab
 */
export function controlTab(model, settings, left) {
  let onPick = () => {};
  const picker = statePicker(model, settings, () => onPick());
  const timeline = new Timeline();
  const [problem, request] = [html("div"), html("div", { class: "last" })];
  const results = html("div", { class: "stack results live", "aria-busy": "true" });
  const planner = html("div", { class: "planner" }, html("div", { class: "stack plan" }, problem, results));
  const nextSignal = successiveSignals(left);

  /**
   * @param {URLSearchParams} given
   * @param {string} explanation of where those settings came from
   */
  function showForm(given, explanation) {
    const form = goalForm(model, given, picker.indices);
    const simulation = simulationCard(model, given, { left, onChange: recordSettings });
    const reset = html("a", { class: "button" }, "Suggest a plan");
    const pointReset = () => (reset.href = modelLink(model.id, "control", { show: picker.setting() }));

    /** @param {string} note */
    async function showPlan(note) {
      const signal = nextSignal();
      results.ariaBusy = "true";
      simulation.clear();
      const task = await form.task(signal);
      if (!hasAim(task)) throw new Error(`${note} Give a state a reference, for the plan to aim at.`.trim());
      const call = planCall(model, task);
      /** @type {Plan} */
      const plan = await ask(call, { signal });
      timeline.show(recordingOf(model, task, {
        length: plan.states.length - 1,
        states: [{ key: "plan", rows: plan.states, strong: true }],
        inputs: [{ key: "input", rows: plan.u }],
      }));
      timeline.note(`${note} ${caveat}`.trim());
      fill(results, headline(model, task, plan), timeline.element, warnings(freshWarnings(model, plan.warnings)));
      fill(request, command(call));
      results.ariaBusy = "false";
      await simulation.offer(task, signal);
    }

    function recordSettings() {
      record(modelLink(model.id, "control", { ...form.settings(), ...simulation.settings(), show: picker.setting() }));
    }

    function update() {
      recordSettings();
      attempt(problem, () => showPlan(""));
    }

    onPick = () => {
      form.layOut();
      pointReset();
      if (form.element.reportValidity()) update();
    };
    pointReset();
    form.element.append(reset);
    watch(form.element, update);
    planner.append(form.element, simulation.element);
    if (form.element.checkValidity()) {
      attempt(problem, () => showPlan(explanation));
      return;
    }
    results.ariaBusy = "false";
    fill(problem, warnings(["this link's settings cannot be used; correct them in the form"]));
  }

  async function open() {
    const opening = await openingPlan(model, picker.indices(), left).catch((error) => {
      left.throwIfAborted();
      return { settings: {}, explanation: `No plan could be suggested (${error.message}).` };
    });
    showForm(new URLSearchParams({ ...opening.settings, ...Object.fromEntries(settings) }), opening.explanation);
  }

  // Every link that the form has written holds a horizon.
  if (settings.has("horizon")) showForm(settings, "");
  else attempt(problem, open);
  return html("div", { class: "stack" }, picker.element, planner, request);
}
