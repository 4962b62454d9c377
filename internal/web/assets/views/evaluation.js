// Shows how the model did on a test file.

import { html } from "../dom.js";
import { plural, rounded } from "../format.js";
import { statePicker } from "../parts/picker.js";
import { qualityCaption, writtenFit } from "../parts/quality.js";
import { card, figures, table } from "../parts/table.js";
import { lines } from "../plot/lines.js";
import { keyed } from "../plot/marks.js";
import { Plot } from "../plot/plot.js";
import { endToEnd } from "../plot/runs.js";
import { decadesOf, extentOf } from "../plot/scale.js";
import { Timeline } from "../plot/timeline.js";
import { comparable } from "../reprojectors.js";
import { clockOf, commonUnit, labelOf, quantity, titled, unitOf } from "../units.js";
import { periodOf } from "./control/spans.js";
import { fieldCard } from "./field.js";
import { isField, isOneQuantity } from "./grid.js";
import { residualCard } from "./residuals.js";
import { column } from "./scenario.js";

/** @import { Errors, Evaluation, Model, Trace } from "../api/schema.js" */
/** @import { Child } from "../dom.js" */
/** @import { Extent } from "../plot/scale.js" */
/** @import { Recording } from "../plot/timeline.js" */

/** @typedef {Errors & {key: string}} Score */

/**
 * Returns the standard deviation of some values.
 * @param {number[]} values
 */
function spreadOf(values) {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length);
}

/**
 * Returns each state's errors under the model's own reprojector. A fit needs the spread of all the
 * measurements, and an RMSE that has left out no diverged run.
 * @param {Model} model
 * @param {Evaluation} evaluation
 * @param {boolean} isPartial says that the traces do not hold them all
 */
function errorsByState(model, { reprojectors, traces = [] }, isPartial) {
  const { rmse: pooled, by_state, diverged } = reprojectors[model.reprojector];
  const rows = traces.flatMap(({ measured }) => measured.slice(1));
  return model.state.map((name, i) => {
    const rmse = pooled === null || diverged > 0 ? null : by_state[i];
    // An angle is at most evenly spread over its circle, however often it turns.
    const spread = isPartial ? 0 : Math.min(spreadOf(column(rows, i)), periodOf(model, i) / Math.sqrt(12));
    return { name, rmse, spread, fit: rmse !== null && spread > 0 ? 100 * (1 - rmse / spread) : null };
  });
}

/** @typedef {ReturnType<typeof errorsByState>} ByState */

/**
 * @param {Model} model
 * @param {Trace[]} traces
 * @param {{keys: string[], indices: number[], byState: ByState}} shown the reprojectors and the states
 * @returns {Recording}
 */
function recordingOf(model, traces, { keys, indices, byState }) {
  const { steps, restarts, joined } = endToEnd(traces);
  const signals = indices.map((i) => ({
    name: labelOf(model, model.state[i]),
    caption: qualityCaption(labelOf(model, model.state[i]), byState[i], unitOf(model, model.state[i])),
    series: [
      { key: "measured", values: joined((trace) => trace.measured, i), strong: true },
      ...keys.map((key) => ({ key, label: keys.length > 1 ? key : "predicted", values: joined((trace) => trace.predicted[key], i) })),
    ],
  }));
  // Good predictions hide behind the measurement, so their errors get a plot too, where there is room.
  const errors = signals.length > 2 ? [] : signals.map(({ name, series: [measured, ...predicted] }) => {
    const [low, high] = extentOf(measured.values);
    return {
      name: `${name}: predicted − measured`,
      plausible: /** @type {Extent} */ ([(low - high) / 2, (high - low) / 2]),
      series: predicted.map(({ values, ...rest }) => ({ ...rest, values: values.map((value, k) => value - measured.values[k]) })),
    };
  });
  return { steps, clock: clockOf(model), restarts, signals: [...signals, ...errors] };
}

/**
 * Plots the error against the steps since the start. Over a long horizon the
 * axis is logarithmic, and steps that would crowd are pooled.
 * @param {Score[]} scores
 * @param {number} horizon
 * @param {string} unit
 */
function errorCard(scores, horizon, unit) {
  const log = horizon > 200;
  /** @type {[number, number][]} */
  const pools = [];
  for (let first = 1; first <= horizon; first = pools[pools.length - 1][1] + 1) {
    pools.push([first, log ? Math.min(horizon, Math.floor(first * 1.2)) : first]);
  }
  const series = scores.map(({ key, by_step }) => ({
    key,
    values: pools.map(([first, last]) => {
      const errors = by_step.slice(first - 1, last);
      return Math.sqrt(errors.reduce((sum, error) => sum + error ** 2, 0) / errors.length);
    }),
  }));
  const plot = new Plot("errors").show({
    description: "The error of each reprojector against the steps since the start",
    x: { label: "steps since the start", extent: [1, horizon], log, whole: true },
    y: { label: titled("RMSE", unit), extent: decadesOf(series.flatMap(({ values }) => values)), log: true },
    draw: lines({
      positions: pools.map(([first, last]) => (first + last) / 2),
      title: (i) => (pools[i][0] === pools[i][1] ? `step ${pools[i][0]}` : `steps ${pools[i].join(" to ")}`),
    }, series),
  });
  return card("Error per step", log && "Later steps are pooled with their neighbours.",
    scores.length > 1 && html("div", { class: "legend" }, ...scores.map(({ key }) => keyed(key))), plot.element);
}

/** @param {number | null} error */
function written(error) {
  return error === null ? "diverged" : rounded(error, 3);
}

/**
 * @param {Score[]} scores
 * @param {string} unit
 */
function scoreCard(scores, unit) {
  // An RMSE leaves out the windows that diverged, so it cannot win against one that has them all.
  const ranked = scores.toSorted((a, b) => a.diverged - b.diverged || (a.rmse ?? 0) - (b.rmse ?? 0));
  return card("Reprojectors", "In the data's units. Those that run away start switched off in the plots.",
    table("Errors", ranked, [
      { title: "Reprojector", cell: ({ key }) => keyed(key) },
      { title: titled("RMSE", unit), numeric: true, cell: ({ rmse }) => written(rmse) },
      { title: titled("1 step, median", unit), numeric: true, cell: ({ one_step }) => written(one_step.median) },
      { title: titled("1 step, 95%", unit), numeric: true, cell: ({ one_step }) => written(one_step.p95) },
      scores.some(({ diverged }) => diverged) && { title: "Diverged", numeric: true, cell: ({ diverged }) => String(diverged) },
    ], (score) => score === ranked[0] && score.rmse !== null));
}

/**
 * @param {Model} model
 * @param {Evaluation} evaluation
 * @param {ByState} byState
 */
function headline(model, { reprojectors, windows, horizon, warmup }, byState) {
  const { rmse, diverged } = reprojectors[model.reprojector];
  const [worst] = byState.toSorted((a, b) => (a.fit ?? Infinity) - (b.fit ?? Infinity));
  const spread = Math.sqrt(byState.reduce((sum, state) => sum + state.spread ** 2, 0) / byState.length);
  const isPooled = isOneQuantity(model) && worst.fit !== null;
  const fit = isPooled && rmse !== null ? 100 * (1 - rmse / spread) : worst.fit;
  const hasWorst = !isPooled && byState.length > 1;
  const subject = diverged > 0 ? " of the other runs" : byState.length > 1 && " of all";
  return figures([
    fit !== null && [hasWorst ? `Worst fit: ${worst.name}` : "Fit", writtenFit(fit)],
    diverged > 0 && ["Diverged", plural(diverged, "run")],
    rmse !== null && [`RMSE${subject || ""}`, quantity(rmse, commonUnit(model, model.state))],
    [plural(windows, "free run"), `${windows > 1 ? "up to " : ""}${plural(horizon, "step")}`],
    warmup > 1 && ["Warm-up", plural(warmup, "sample")],
  ]);
}

/**
 * @param {Model} model
 * @param {Trace[]} traces
 * @param {(index: number) => void} onState
 */
function fieldPictures(model, traces, onState) {
  const key = model.reprojector;
  const measured = traces.flatMap((trace) => trace.measured);
  const predicted = traces.flatMap((trace) => trace.measured.map((row, k) => trace.predicted[key][k] ?? row.map(() => NaN)));
  const pictures = fieldCard(model, onState);
  pictures.show([
    { title: "Measured", key: "measured", rows: measured },
    { title: "Predicted", key, rows: predicted },
    { title: "Error", key, isError: true, rows: predicted.map((row, k) => row.map((value, i) => value - measured[k][i])) },
  ]);
  return pictures.element;
}

/**
 * @param {Model} model
 * @param {Evaluation} evaluation
 * @param {Child} doubts
 */
export function evaluationReport(model, evaluation, doubts) {
  const { traces = [], horizon, windows, residuals } = evaluation;
  const unit = commonUnit(model, model.state);
  const scores = comparable(model).filter((key) => key in evaluation.reprojectors).map((key) => ({ key, ...evaluation.reprojectors[key] }));
  const runaways = scores.filter(({ key, diverged, strayed }) => key !== model.reprojector && (diverged || strayed));
  const traced = traces.reduce((sum, { measured }) => sum + measured.length - 1, 0);
  const isPartial = traces.length < windows || (windows === 1 && traced < horizon);

  const timeline = new Timeline(runaways.map(({ key }) => key));
  const byState = errorsByState(model, evaluation, isPartial);
  // No output may hide, unless they are a field's.
  const picker = isField(model) && statePicker(model, new URLSearchParams(), draw);
  function draw() {
    const shown = { keys: scores.map(({ key }) => key), indices: picker ? picker.indices() : [...model.state.keys()], byState };
    timeline.show(recordingOf(model, traces, shown), traced > 3000 ? 300 : undefined);
  }
  draw();
  timeline.note([
    traces.length > 1 && "The runs lie end to end, and each starts again from a measured sample.",
    isPartial && `The plots hold the first ${plural(traced, "step")}; the errors cover all.`,
  ].filter(Boolean).join(" "));
  return [
    headline(model, evaluation, byState),
    picker && fieldPictures(model, traces, picker.add),
    picker && picker.element,
    timeline.element,
    doubts,
    residuals && residualCard(residuals),
    html("div", { class: "pair" }, scores.length > 1 && scoreCard(scores, unit),
      horizon > 1 && errorCard(scores.filter((score) => !runaways.includes(score)), horizon, unit)),
  ];
}
