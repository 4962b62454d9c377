// The prediction tab: one start, run with the model's reprojector or with all of them.

import { ask, download } from "../api/client.js";
import { fill, html } from "../dom.js";
import { titleOf } from "../format.js";
import { command } from "../parts/command.js";
import { button, choice, field, watch } from "../parts/controls.js";
import { attempt, freshWarnings, warnings } from "../parts/notices.js";
import { statePicker } from "../parts/picker.js";
import { extentOf } from "../plot/scale.js";
import { Timeline } from "../plot/timeline.js";
import { comparable, compareToggle } from "../reprojectors.js";
import { modelLink, record, successiveSignals } from "../route.js";
import { clockOf, labelOf } from "../units.js";
import { fieldCard } from "./field.js";
import { isField } from "./grid.js";
import { areAlike, portraits } from "./portraits.js";
import { column, predictCall, scenarioForm, scenarioHint } from "./scenario.js";

/** @import { Model, Prediction } from "../api/schema.js" */
/** @import { Signal } from "../plot/timeline.js" */
/** @import { Scenario } from "./scenario.js" */

/**
 * @param {Model} model
 * @param {Scenario} scenario
 * @param {{runs: Prediction[], selected: Prediction, indices: number[]}} shown the selected run lies lowest, widest and with its band
 * @returns {Signal[]}
 */
function plottedSignals(model, { x0, u = [] }, { runs, selected, indices }) {
  return [
    ...indices.map((i) => ({
      name: labelOf(model, model.state[i]),
      plausible: extentOf([model.range.lower[i], model.range.upper[i], x0[i]]),
      series: runs.map(({ reprojector, states, lower, upper }) => {
        const strong = reprojector === selected.reprojector;
        const interval = strong && lower && upper ? { lower: column(lower, i), upper: column(upper, i) } : undefined;
        return { key: reprojector, values: column(states, i), strong, interval };
      }),
    })),
    ...model.inputs.map((name, i) => ({ name: labelOf(model, name), series: [{ key: "input", values: column(u, i), held: true }] })),
  ];
}

/**
 * @param {Model} model
 * @param {URLSearchParams} settings
 * @param {AbortSignal} left aborts when the user leaves the tab
 */
export function predictTab(model, settings, left) {
  const names = comparable(model);
  let selected = names.find((name) => name === settings.get("reprojector")) ?? model.reprojector;
  /** @type {{scenario: Scenario, runs: Prediction[]} | undefined} */
  let shown;

  const inputs = scenarioForm(model, settings);
  const compare = compareToggle(settings);
  const states = model.state.map((name, i) => [String(i), name]);
  // States are often listed as positions and then their velocities.
  const axes = states.length <= 2 || isField(model) ? []
    : ["across", "up"].map((name, i) => choice({ name }, states, settings.get(name) ?? String(i * Math.ceil(states.length / 2))));
  const form = html("form", { class: "fields compact settings" }, ...inputs.fields,
    ...axes.map((axis, i) => field(["Across", "Up"][i], axis)), compare.element, html("p", { class: "hint" }, scenarioHint(model)));
  const picker = statePicker(model, settings, redraw);
  const pictures = isField(model) && fieldCard(model, picker.add);
  const sideBySide = !pictures && portraits(model, {
    onSelect(name) {
      selected = name;
      redraw();
    },
    onStart(values) {
      inputs.moveStart(values);
      if (form.reportValidity()) update();
    },
  });
  const timeline = new Timeline();
  const [problem, notes, request] = [html("div"), html("div"), html("div")];
  const plots = html("div", { class: "run" }, sideBySide && sideBySide.element, pictures && pictures.element, html("div", { class: "stack" }, picker.element, timeline.element));
  const results = html("div", { class: "stack results live" }, plots, notes);
  const nextSignal = successiveSignals(left);

  function remember() {
    const [across, up] = axes.map((axis) => axis.value);
    record(modelLink(model.id, "predict", { ...inputs.settings(), reprojector: selected, compare: compare.isOn(), show: picker.setting(), across, up }));
  }

  function update() {
    if (!compare.isOn()) selected = model.reprojector;
    remember();
    predict();
  }

  function redraw() {
    remember();
    draw();
  }

  function predict() {
    results.ariaBusy = "true"; // and stays so after an error, as the plots are then out of date
    attempt(problem, async () => {
      const [scenario, signal] = [inputs.scenario(), nextSignal()];
      /** @type {Prediction[]} */
      const runs = await Promise.all((compare.isOn() ? names : [selected]).map((name) => ask(predictCall(model, scenario, name), { signal })));
      shown = { scenario, runs };
      draw();
      results.ariaBusy = "false";
    });
  }

  function draw() {
    if (!shown) return;
    const { scenario } = shown;
    const run = shown.runs.find(({ reprojector }) => reprojector === selected) ?? shown.runs[0];
    const allAgree = shown.runs.length > 1 && shown.runs.every((other) => areAlike(other, run));
    const runs = allAgree ? [run] : shown.runs;
    plots.classList.toggle("single", runs.length === 1 && !pictures);
    if (sideBySide) sideBySide.show(runs, run, axes.length ? axes.map((axis) => Number(axis.value)) : [0, 1]);
    if (pictures) pictures.show([{ title: "Prediction", key: run.reprojector, rows: run.states }]);
    timeline.show({
      steps: Array.from({ length: scenario.steps + 1 }, (_, step) => step),
      clock: clockOf(model),
      signals: plottedSignals(model, scenario, { runs, selected: run, indices: picker.indices() }),
    });
    // A band that stops short is routine, and gets a quiet word under the plots.
    const reach = (run.lower?.length ?? Infinity) - 1;
    timeline.note(reach < run.states.length - 1 ? `The interval ends at step ${reach}, as the held-out errors do.` : "");
    compare.note(allAgree ? "All give the same run here, as they do for any linear model." : "");
    fill(notes, warnings(freshWarnings(model, run.warnings).filter((text) => !text.startsWith("the interval ends"))));
    const call = predictCall(model, scenario, run.reprojector);
    const asCSV = { ...call, query: { ...call.query, format: "csv" } };
    fill(request, command(call, button("Download CSV", () => attempt(problem, () => download(asCSV, `${titleOf(model)}-${run.reprojector}.csv`)))));
  }

  watch(form, update);
  if (form.checkValidity()) predict();
  else fill(problem, warnings(["this link's start or steps cannot be used; correct them in the form"]));
  return html("div", { class: "stack" }, form, problem, results, html("div", { class: "last" }, request));
}
