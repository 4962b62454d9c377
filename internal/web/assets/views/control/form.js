// The form for a plan, and the task that it stands for.

import { fill, html } from "../../dom.js";
import { choice, field, numberInput } from "../../parts/controls.js";
import { optionsOf } from "../../parts/reading.js";
import { snapped } from "../../plot/scale.js";
import { clockOf, instant } from "../../units.js";
import { column } from "../scenario.js";
import { fieldGroup, inputFields, numberOf, stateFields } from "./fields.js";
import { stateSpan } from "./spans.js";
import { recordedInputs, recordedStart, restingStart, runFrom, steadyState } from "./start.js";

/** @import { Model } from "../../api/schema.js" */
/** @import { Task } from "./goals.js" */
/** @import { PlanStart } from "./start.js" */

const listHint = "References, limits, prices and fixed inputs take lists too. In “20, 21, 35 @ 60” each value is a step's, and 35 holds from step 60. "
  + "The reference “recorded” is the model's run at the start of the training data.";

/**
 * @param {Model} model
 * @param {URLSearchParams} settings
 * @param {() => number[]} indices of the states to show, which alone have goals
 */
export function goalForm(model, settings, indices) {
  /** @type {Map<number, ReturnType<typeof stateFields>>} */
  const made = new Map();
  /** @param {number} i */
  function stateRow(i) {
    const row = made.get(i) ?? stateFields(model, settings, i);
    made.set(i, row);
    return row;
  }
  const inputRows = model.inputs.map((_, j) => inputFields(model, settings, j));

  const horizon = numberInput("horizon", settings.get("horizon") ?? 50 + model.delays, { min: 1, max: 10_000, step: 1, required: true });
  const duration = html("small");
  const from = choice({ name: "from" }, [["", "as recorded"], ["rest", "at rest"]], settings.get("from"));
  const moves = html("input", {
    name: "moves",
    value: settings.get("moves") || undefined,
    placeholder: "every step",
    pattern: String.raw`\s*[1-9]\d*(\s*,\s*[1-9]\d*)*\s*`,
    title: "Whole numbers of steps, such as 1, 1, 4, 10",
  });
  const estimate = html("input", { type: "checkbox", class: "estimate", checked: settings.get("estimate") === "true" });
  const horizonField = field("Horizon [steps]", horizon);
  horizonField.append(duration);

  const groups = html("div", { class: "contents" });
  const element = html("form", { class: "card stack goals" },
    groups,
    fieldGroup("Plan", [horizonField, field("Start", from)], [
      field("Hold inputs for [steps]", moves, "Blocks of steps, which make a long plan quick"),
      html("label", { class: "check" }, estimate, "Plan from a filter's estimate"),
    ]),
    html("p", { class: "hint" }, listHint));

  function refresh() {
    // The API takes the last values of all inputs, or of none.
    const needsAll = from.value === "rest" || inputRows.some(({ previous }) => previous.value);
    for (const { previous } of inputRows) previous.required = needsAll && Number.isNaN(Number(previous.placeholder));
    duration.textContent = model.dt && horizon.value ? `Until ${instant(clockOf(model), horizon.valueAsNumber)}` : "";
  }
  function layOut() {
    fill(groups, ...[...indices().map(stateRow), ...inputRows].map((row) => row.element));
  }
  element.addEventListener("change", refresh, { capture: true }); // before the form is validated
  refresh();
  layOut();

  /**
   * @param {AbortSignal} signal
   * @returns {Promise<PlanStart>}
   */
  async function startOf(signal) {
    const u = inputRows.flatMap(({ previous }) => numberOf(previous) ?? []);
    const isResting = from.value === "rest";
    const usual = isResting ? (await steadyState(model, u, signal))?.x0 : model.example.x0;
    if (!usual) throw new Error("The model has no steady state for the inputs last applied. Change them, or start as recorded.");
    const x0 = [...usual];
    for (const i of indices()) {
      const { start } = stateRow(i);
      start.placeholder = String(snapped(usual[i], stateSpan(model, i) / 100));
      if (start.value) x0[i] = start.valueAsNumber;
    }
    if (isResting) return restingStart(model, x0, u);
    return { ...recordedStart(model, x0), previous_u: u.length > 0 ? u : undefined };
  }

  /**
   * @param {AbortSignal} signal
   * @returns {Promise<Task>}
   */
  async function task(signal) {
    const outputs = indices();
    const rows = outputs.map(stateRow);
    const start = await startOf(signal);
    const needsRecording = rows.some((row) => row.followsRecording());
    const recording = needsRecording ? await runFrom(model, recordedStart(model), { inputs: recordedInputs(model), outputs }, signal) : [];
    return {
      start,
      horizon: horizon.valueAsNumber,
      moves: moves.value ? moves.value.split(",").map(Number) : undefined,
      estimate: estimate.checked,
      states: rows.map((row, n) => row.goal(column(recording, n))),
      inputs: inputRows.map((row) => row.goal()),
    };
  }

  return { element, layOut, task, settings: () => ({ ...optionsOf(element), estimate: estimate.checked }) };
}
