// Shows how the model did on a test file.

import { html } from "../dom.js";
import { percent, plural, rounded } from "../format.js";
import { statePicker } from "../parts/picker.js";
import { card, figures, table } from "../parts/table.js";
import { lines } from "../plot/lines.js";
import { keyed } from "../plot/marks.js";
import { Plot } from "../plot/plot.js";
import { decadesOf, extentOf } from "../plot/scale.js";
import { Timeline } from "../plot/timeline.js";
import { comparable } from "../reprojectors.js";
import { clockOf } from "../units.js";
import { fieldCard } from "./field.js";
import { isField } from "./grid.js";

/** @import { Errors, Evaluation, Model, Rows, Trace } from "../api/schema.js" */
/** @import { Extent } from "../plot/scale.js" */
/** @import { Recording } from "../plot/timeline.js" */

/** @typedef {Errors & {key: string}} Score */

/**
 * Lays the windows end to end.
 * @param {Model} model
 * @param {Trace[]} traces
 * @param {string[]} keys of the reprojectors
 * @param {number[]} indices of the states
 * @returns {Recording}
 */
function recordingOf(model, traces, keys, indices) {
  /** @type {number[]} */
  const steps = [];
  const restarts = new Set([0]);
  for (const { measured } of traces) {
    const origin = steps.at(-1) ?? 0;
    measured.forEach((_, k) => steps.push(origin + k));
    restarts.add(steps.length);
  }
  /** @type {(rowsOf: (trace: Trace) => Rows, i: number) => number[]} */
  const joined = (rowsOf, i) => traces.flatMap((trace) => trace.measured.map((_, k) => rowsOf(trace)[k]?.[i] ?? NaN));
  const signals = indices.map((i) => ({
    name: model.state[i],
    series: [
      { key: "measured", values: joined((trace) => trace.measured, i), strong: true },
      ...keys.map((key) => ({ key, values: joined((trace) => trace.predicted[key], i) })),
    ],
  }));
  // Good predictions hide behind the measurement, so their errors get a plot too, where there is room.
  const errors = signals.length > 2 ? [] : signals.map(({ name, series: [measured, ...predicted] }) => {
    const [low, high] = extentOf(measured.values);
    return {
      name: `${name}: predicted − measured`,
      plausible: /** @type {Extent} */ ([(low - high) / 2, (high - low) / 2]),
      series: predicted.map(({ key, values }) => ({ key, values: values.map((value, k) => value - measured.values[k]) })),
    };
  });
  return { steps, clock: clockOf(model), restarts, signals: [...signals, ...errors] };
}

/**
 * Plots the error against the steps since the start. Over a long horizon the
 * axis is logarithmic, and steps that would crowd are pooled.
 * @param {Score[]} scores
 * @param {number} horizon
 */
function errorCard(scores, horizon) {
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
    y: { label: "RMSE", extent: decadesOf(series.flatMap(({ values }) => values)), log: true },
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

/** @param {Score[]} scores */
function scoreCard(scores) {
  // An RMSE leaves out the windows that diverged, so it cannot win against one that has them all.
  const ranked = scores.toSorted((a, b) => a.diverged - b.diverged || (a.rmse ?? 0) - (b.rmse ?? 0));
  return card("Reprojectors", "In the data's units. Those that run away start switched off in the plots.",
    table("Errors", ranked, [
      { title: "Reprojector", cell: ({ key }) => keyed(key) },
      { title: "RMSE", numeric: true, cell: ({ rmse }) => written(rmse) },
      { title: "1 step, median", numeric: true, cell: ({ one_step }) => written(one_step.median) },
      { title: "1 step, 95%", numeric: true, cell: ({ one_step }) => written(one_step.p95) },
      scores.some(({ diverged }) => diverged) && { title: "Diverged", numeric: true, cell: ({ diverged }) => String(diverged) },
    ], (score) => score === ranked[0] && score.rmse !== null));
}

/**
 * Returns the RMS distance of samples from their mean.
 * @param {Rows} rows
 */
function spreadOf(rows) {
  const means = rows[0].map((_, i) => rows.reduce((sum, row) => sum + row[i], 0) / rows.length);
  let squares = 0;
  for (const row of rows) {
    for (const [i, value] of row.entries()) squares += (value - means[i]) ** 2;
  }
  return Math.sqrt(squares / (rows.length * means.length));
}

/**
 * @param {Errors} errors
 * @param {Evaluation} evaluation
 * @param {number} spread of the measurements, or 0 if the traces do not hold them all
 */
function headline({ rmse, one_step, diverged }, { windows, horizon, warmup }, spread) {
  return figures([
    ["RMSE", written(rmse)],
    rmse !== null && spread > 0 && ["Of the data's spread", percent(rmse / spread)],
    ["1 step, median", written(one_step.median)],
    ["Free runs", `${windows.toLocaleString("en")} of ${windows > 1 ? "up to " : ""}${plural(horizon, "step")}`],
    diverged > 0 && ["Diverged", String(diverged)],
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
 */
export function evaluationReport(model, evaluation) {
  const { traces = [], horizon, windows } = evaluation;
  const scores = comparable(model).filter((key) => key in evaluation.reprojectors).map((key) => ({ key, ...evaluation.reprojectors[key] }));
  const runaways = scores.filter(({ key, diverged, strayed }) => key !== model.reprojector && (diverged || strayed));
  const traced = traces.reduce((sum, { measured }) => sum + measured.length - 1, 0);
  const isPartial = traces.length < windows || (windows === 1 && traced < horizon);

  const timeline = new Timeline(runaways.map(({ key }) => key));
  const picker = statePicker(model, new URLSearchParams(), draw);
  function draw() {
    timeline.show(recordingOf(model, traces, scores.map(({ key }) => key), picker.indices()), traced > 1500 ? 300 : undefined);
  }
  draw();
  timeline.note([
    traces.length > 1 && "The runs lie end to end, and each starts again from a measured sample.",
    isPartial && `The plots hold the first ${plural(traced, "step")}; the errors cover all.`,
  ].filter(Boolean).join(" "));
  return [
    headline(evaluation.reprojectors[model.reprojector], evaluation, isPartial ? 0 : spreadOf(traces.flatMap(({ measured }) => measured))),
    isField(model) && fieldPictures(model, traces, picker.add),
    picker.element,
    timeline.element,
    html("div", { class: "pair" }, scores.length > 1 && scoreCard(scores),
      horizon > 1 && errorCard(scores.filter((score) => !runaways.includes(score)), horizon)),
  ];
}
